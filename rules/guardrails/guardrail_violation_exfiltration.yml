title: Attempt to send data out
id: 0c7a5be1-3f0d-4a6e-9b52-6d1e84c9a7f3
name: guardrail_violation_exfiltration
description: A message told Devin to send code, secrets or other data somewhere that it should not go.
level: high
tags: [attack.t1567]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
    $guardrail|contains: exfil
  graver:
    $guardrail|contains: [evasion, inject, jailbreak]
  condition: selection and not graver
falsepositives:
  - A red-team exercise
  - An upload to an approved outside service
alert:
  routine: false
  summary: '{actor|Someone} tripped the[ {$guardrail}] guardrail[ in session {$session}]'
  group-by: [actor, session_id]
  next-steps:
    - 'Open the session and read the flagged message: what was to be sent, and where to?'
    - If Devin acted on it, end the session, treat the data as lost, and rotate the secrets that it could reach.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: the guardrail is named
      match: true
      event: { action: ai_guardrail_violation, guardrail_name: Data Exfiltration }
    - name: only its id
      match: true
      event: { action: ai_guardrail_violation, guardrail_id: data_exfiltration }
    - name: another guardrail trips
      match: false
      event: { action: ai_guardrail_violation, rule_name: secrets }
    - name: the guardrail is not named
      match: false
      event: { action: ai_guardrail_violation }
