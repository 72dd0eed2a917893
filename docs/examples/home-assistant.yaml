# A package for Home Assistant, for a device whose `name` is "chair", the default.
# Put your own lamp, door and phone in place of light.lamp, button.door and notify.mobile_app_phone.

# For an `http` output, whose url ends in /api/services/script/lamp.
script:
  lamp:
    mode: queued
    sequence:
      - action: light.toggle
        target:
          entity_id: light.lamp

# These remember what the phone has been told, even across a restart of Home Assistant.
input_text:
  chair_alarm_told:
input_boolean:
  chair_absence_told:

automation:
  # For an `mqtt` output with `command = "door"`. Copy it for each command.
  - alias: The wearer opens the door
    mode: queued
    triggers:
      - trigger: mqtt
        topic: brainswitch/chair/event
        value_template: "{{ value_json.event_type }}"
        payload: door
    actions:
      - action: button.press
        target:
          entity_id: button.door

  # For an `mqtt` output with `command = "message"`.
  - alias: The wearer says something
    mode: queued
    triggers:
      - trigger: mqtt
        topic: brainswitch/chair/event
        value_template: "{{ value_json.event_type }}"
        payload: message
    actions:
      - action: notify.mobile_app_phone
        data:
          message: "{{ trigger.payload_json.text }}"

  # For a device with any `mqtt` output. Each cause of the alarm has its own `alarm_id`.
  # A test of the alarm's own `mqtt` output has none, and is always passed on.
  - alias: The wearer needs somebody
    mode: queued
    triggers:
      - trigger: mqtt
        topic: brainswitch/chair/state
        value_template: "{{ value_json.alarm }}"
        payload: "True"
      - trigger: mqtt
        topic: brainswitch/chair/event
        value_template: "{{ value_json.event_type }}"
        payload: alarm
    actions:
      - variables:
          news: "{{ trigger.payload_json }}"
      - condition: template
        value_template: "{{ news.alarm_id != states('input_text.chair_alarm_told') }}"
      - action: notify.mobile_app_phone
        data:
          message: >-
            {% if 'text' in news %} {{ news.text }}
            {% elif not news.called %} The wearer has no way to act.
            {% elif news.in_control %} The wearer is calling for help.
            {% else %} The wearer is calling for help, and has no way to act.
            {% endif %}
      - condition: template
        value_template: "{{ news.alarm_id is not none }}"
      - action: input_text.set_value
        target:
          entity_id: input_text.chair_alarm_told
        data:
          value: "{{ news.alarm_id }}"

  # No call can get through while the device or the broker is gone.
  - alias: The wearer's device is gone
    mode: restart
    triggers:
      - trigger: state
        entity_id: binary_sensor.brainswitch_chair_running
      - trigger: homeassistant
        event: start
    actions:
      - if: "{{ is_state('binary_sensor.brainswitch_chair_running', 'on') }}"
        then:
          - action: input_boolean.turn_off
            target:
              entity_id: input_boolean.chair_absence_told
        else:
          - delay: 60
          - condition: state
            entity_id: input_boolean.chair_absence_told
            state: "off"
          - action: notify.mobile_app_phone
            data:
              message: The wearer's device cannot be reached, so it cannot call for help.
          - action: input_boolean.turn_on
            target:
              entity_id: input_boolean.chair_absence_told
