// Set-up: saving a backup, and restoring one.
import { fill, find, make, write } from "./dom.js";
import { every, get, post } from "./link.js";

const UPLOAD_MS = 30 * 60 * 1000;

const refresh = every(30000, () => get("backup"), show);
const chooser = find("#backup-file");
let isBusy = false;

chooser.onchange = () => {
  const [file] = chooser.files;
  write(find("#restoring-name"), file?.name ?? "");
  write(find("#restored"), "");
  find("#restoring").hidden = !file;
  if (file) find("#restoring").scrollIntoView({ block: "nearest" });
};
find("#restore-not").onclick = forget;
find("#restore-now").onclick = async () => {
  const [file] = chooser.files;
  find("#restoring").hidden = chooser.disabled = isBusy = true;
  write(find("#restored"), "Restoring. Keep this page open.");
  const done = await post("restore-backup", file, UPLOAD_MS);
  chooser.disabled = isBusy = false;
  forget();
  write(find("#restored"), done ? restored(done) : "Restoring did not finish, and nothing has been lost. The message at the top says why.");
  refresh(true, true);
};

function forget() {
  chooser.value = "";
  find("#restoring").hidden = true;
}

function restored({ made, holds, gaps }) {
  const when = new Date(made).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const lacks = gaps.length ? ` It was not complete. ${gaps.join(" ")}` : "";
  return `Restored the backup of ${when}, with ${holds}.${lacks} The outputs stay off until you press Arm, under Use.`;
}

export function showBackup(visible) {
  if (!visible && !isBusy) forget();
  refresh(visible && !isBusy);
}

function show({ holds, bytes, gaps }) {
  write(find("#backup-holds"), `Besides the configuration, a backup would now contain ${holds}. It takes up to ${Math.ceil(bytes / 1e6) || 1} MB.`);
  find("#backup-holds").hidden = find("#save-backup").hidden = !holds;
  find("#backup-gaps").hidden = !gaps.length;
  fill(find("#backup-gaps"), [holds, gaps], () => [holds ? "A backup would not be complete." : "No backup can be made.", ...gaps].map((text) => make("p", {}, text)));
}
