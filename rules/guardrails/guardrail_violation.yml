title: Guardrail violation
id: c1c06031-5554-4460-a27f-ab22ffc53775
name: guardrail_violation
description: A guardrail tripped that has no rule of its own, such as a policy, or the event does not name it.
level: medium
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
  has_own_rule:
    $guardrail|contains:
      [evasion, inject, jailbreak, exfil, secret, credential, pii, personal, ddos, denial, profan, abusive]
  condition: selection and not has_own_rule
falsepositives:
  - A new guardrail that is still being tuned
alert:
  routine: false
  summary: '{actor|Someone} tripped a guardrail[ ({$guardrail})][ in session {$session}]'
  group-by: [actor, session_id]
  next-steps:
    - Find the violation in Devin's guardrail settings, and read the message that caused it.
    - If Devin acted on a harmful message, end the session.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a policy
      match: true
      event: { action: ai_guardrail_violation, guardrail_name: Policy Violation }
    - name: a null name
      match: true
      event: { action: ai_guardrail_violation, rule_name: null }
    - name: no data at all
      match: true
      event: { action: ai_guardrail_violation }
    - name: a guardrail that has its own rule
      match: false
      event: { action: ai_guardrail_violation, rule_name: secrets }
    - name: a change to a guardrail
      match: false
      event: { action: update_ai_guardrail }
    - name: an id that says nothing
      match: true
      event: { action: ai_guardrail_violation, guardrail_id: guardrail-7f3a }
