title: Machine access granted
id: 2c9cbb9e-a939-4026-a08c-2063431fc216
name: machine_access_granted
description: >-
  Someone got a shell on the agent's machine, beside its secrets, or let the agent use tools on their own computer.
level: low
tags: [attack.t1021.004]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - grant_ssh_access
      - authorize_ssh_access
      - authorize_local_tools_access
  condition: selection
falsepositives:
  - A developer debugging a session from their editor
alert:
  summary: '{actor|Someone} {$did}[ in session {$session}]'
  next-steps:
    - Check that the session belongs to {actor|whoever did it}, and which secrets it holds.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: SSH access is granted
      match: true
      event: { action: grant_ssh_access }
    - name: access is only asked for
      match: false
      event: { action: request_local_tools_access }
