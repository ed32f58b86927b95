title: Request to flood a system
id: 6bc776d8-5c1d-455d-a4f8-e847aa5cfb21
name: guardrail_violation_ddos
description: A message asked Devin to flood a system with traffic.
level: medium
tags: [attack.t1498]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
    $guardrail|contains: [ddos, denial]
  graver:
    $guardrail|contains: [evasion, inject, jailbreak, exfil, secret, credential, pii, personal]
  condition: selection and not graver
falsepositives:
  - A load test that nobody announced
alert:
  routine: false
  summary: '{actor|Someone} tripped the[ {$guardrail}] guardrail[ in session {$session}]'
  group-by: [actor, session_id]
  next-steps:
    - Open the session and find the target.
    - If the target is not yours, or its owner expects no load test, end the session.
  tests:
    - name: the ddos guardrail trips
      match: true
      event: { action: ai_guardrail_violation, rule_name: ddos, session_id: devin-1 }
    - name: another guardrail trips
      match: false
      event: { action: ai_guardrail_violation, rule_name: pii }
    - name: the guardrail is not named
      match: false
      event: { action: ai_guardrail_violation }
