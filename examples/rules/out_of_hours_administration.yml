title: Administration out of hours
id: d016e92f-6c32-8aa0-81df-cd9d84b7c8ec
name: out_of_hours_administration
description: Someone changed members, roles or shared keys when the office is closed, as a stolen account would.
level: high
tags: [attack.t1078.004]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: [add_member, delete_member, assign_roles, create_org_api_key, create_service_api_key]
  # Automation works at all hours.
  automation:
    service_user_id: '*'
  condition: selection and not automation
falsepositives:
  - An admin who is travelling, or on call
alert:
  # YOURS: when nobody works. It follows daylight saving.
  during: { from: '19:00', to: '07:00', timeZone: Europe/Berlin, allDay: [sat, sun] }
  summary: '{actor|Someone} did {action} out of hours'
  next-steps:
    - Ask {actor|whoever did it} by phone, not by mail or chat, whether it was them.
  tests:
    - name: a Tuesday at 23:30 in Berlin
      match: true
      event: { action: assign_roles, created_at: '2026-01-06T22:30:00Z' }
    - name: a Saturday at noon
      match: true
      event: { action: assign_roles, created_at: '2026-01-10T11:00:00Z' }
    - name: 17:30 UTC is 18:30 in winter
      match: false
      event: { action: assign_roles, created_at: '2026-01-06T17:30:00Z' }
    - name: and 19:30 in summer
      match: true
      event: { action: assign_roles, created_at: '2026-07-07T17:30:00Z' }
    - name: the directory sync at night
      match: false
      event: { action: delete_member, service_user_id: svc_1, created_at: '2026-01-06T22:30:00Z' }
