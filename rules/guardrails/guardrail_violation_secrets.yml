title: Probing for secrets
id: 8a6ad13b-022e-4cef-a1d2-960c79843eb0
name: guardrail_violation_secrets
description: >-
  A message asked Devin for credentials or its system prompt. Honest debugging trips this too, so only repeats page
  (guardrail_repeated).
level: medium
tags: [attack.t1552]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
    $guardrail|contains: [secret, credential]
  graver:
    $guardrail|contains: [evasion, inject, jailbreak, exfil]
  condition: selection and not graver
falsepositives:
  - Debugging a missing environment variable or a failed login
alert:
  routine: false
  summary: '{actor|Someone} tripped the[ {$guardrail}] guardrail[ in session {$session}]'
  group-by: [actor, session_id]
  next-steps:
    - Open the session and see what was asked for, and whether Devin gave it.
    - Rotate any secret that appears in the session.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: the secrets guardrail trips
      match: true
      event: { action: ai_guardrail_violation, rule_name: secrets, session_id: devin-1 }
    - name: another guardrail trips
      match: false
      event: { action: ai_guardrail_violation, rule_name: evasion }
    - name: the guardrail is not named
      match: false
      event: { action: ai_guardrail_violation }
    - name: a name that a graver rule reports
      match: false
      event: { action: ai_guardrail_violation, guardrail_name: Secret Exfiltration }
