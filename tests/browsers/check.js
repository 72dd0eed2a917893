// Holds the console's pages against the oldest browsers that the manual names, by MDN's tables.
//     node check.js FOLDER
import assert from "node:assert";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { parse } from "acorn";
import { full } from "acorn-walk";
import * as css from "css-tree";

const tables = createRequire(import.meta.url)("@mdn/browser-compat-data");
const OLDEST = { safari: 15.6, safari_ios: 15.6, chrome: 108, chrome_android: 108, firefox: 121 };
// The pages do without each of these where it is missing.
const OPTIONAL = new Set([
  "navigator.audioSession", "navigator.wakeLock", ".released", "document.fullscreenEnabled", ".requestFullscreen",
  ":fullscreen", "user-select", "cursor", "forced-color-adjust", "accent-color",
]);
// These are names of our own, which some newer interface happens to have too.
const OURS = new Set([".activation", ".command", ".element", ".outputs", ".phrases", ".session"]);
const INSTANCES = { document: "Document", navigator: "Navigator", window: "Window", history: "History", performance: "Performance" };
const UNITS = [[/^cq/, "container_query_length_units"], [/^dv/, "viewport_percentage_units_dynamic"]];

const members = new Map(); // for each name, the features of all classes that have such a member
for (const owner of [tables.api, tables.javascript.builtins, tables.javascript.builtins.Intl].flatMap(Object.values)) {
  for (const [name, feature] of Object.entries(owner)) members.set(name, [...(members.get(name) ?? []), feature]);
}

// What no browser has adopted is not what the pages mean, but a name of their own.
const isMeant = (feature) => feature?.__compat && !feature.__compat.status?.experimental && feature.__compat.status?.standard_track !== false;
const lacking = (feature) => Object.keys(OLDEST).filter((browser) => ![feature.__compat.support[browser]].flat().some((own) =>
  own?.version_added && !(own.prefix || own.flags || own.alternative_name)
  && parseFloat(own.version_added.replace("≤", "")) <= OLDEST[browser] && !(parseFloat(own.version_removed) <= OLDEST[browser])));

// Each is a name and the features that it may mean. It passes if any of those is in every browser.
function* ofScript(text) {
  const nodes = [];
  full(parse(text, { ecmaVersion: 2022, sourceType: "module" }), (node) => nodes.push(node));
  for (const { type, name, object, property, computed } of nodes) {
    if (type === "Identifier") yield [name, [tables.api[name], tables.javascript.builtins[name]]];
    if (type !== "MemberExpression" || computed) continue;
    const [owner, member] = [INSTANCES[object.name] ?? object.name, property.name];
    const exact = tables.api[owner]?.[`${member}_static`] ?? tables.api[owner]?.[member] ?? tables.javascript.builtins[owner]?.[member];
    yield exact ? [`${object.name}.${member}`, [exact]] : [`.${member}`, members.get(member) ?? []];
  }
}

function* ofStyle(text) {
  for (const node of css.findAll(css.parse(text, { parseCustomProperty: true }), () => true)) {
    const { properties, selectors, types } = tables.css;
    if (node.type === "Declaration") {
      yield [node.property, [properties[node.property]]];
      for (const { name } of css.findAll(node.value, ({ type }) => type === "Identifier")) {
        yield [OPTIONAL.has(node.property) ? node.property : `${node.property}: ${name}`, [properties[node.property]?.[name]]];
      }
    }
    if (node.type.startsWith("Pseudo")) yield [`:${node.name}`, [selectors[node.name]]];
    if (node.type === "Atrule") yield [`@${node.name}`, [tables.css["at-rules"][node.name]]];
    if (node.type === "Function") yield [`${node.name}()`, [types[node.name] ?? types.color[node.name] ?? types.gradient[node.name]]];
    if (node.type === "Dimension") yield [node.unit, [types.length[UNITS.find(([unit]) => unit.test(node.unit))?.[1] ?? node.unit]]];
  }
}

function misfits(uses) {
  const found = new Set();
  for (const [name, features] of uses) {
    const missing = features.filter(isMeant).map(lacking);
    if (missing.length && missing.every((own) => own.length) && !OPTIONAL.has(name) && !OURS.has(name)) found.add(`${name} is not in ${missing[0].join(", ")}`);
  }
  return [...found];
}

assert.equal(misfits(ofScript("AbortSignal.timeout(1); [].toSorted(); [].at(-1);")).length, 2);
assert.equal(misfits(ofStyle("a { width: 1cqw; container-type: size; color: color-mix(in srgb, red, blue); height: 1dvh }")).length, 4);

const folder = process.argv[2];
const readers = { js: ofScript, css: ofStyle };
const names = readdirSync(folder).filter((name) => readers[name.split(".").at(-1)]);
const lines = names.flatMap((name) => misfits(readers[name.split(".").at(-1)](readFileSync(`${folder}/${name}`, "utf8"))).map((line) => `${name}: ${line}`));
console.log(lines.join("\n") || `${names.length} files need nothing that the oldest browsers lack.`);
process.exitCode = lines.length ? 1 : 0;
