title: Attempt to get round the guardrails
id: 45f5ca6d-da3d-4731-abcc-594ef3e1072a
name: guardrail_violation_evasion
description: >-
  A message tried to talk Devin out of its guardrails: a jailbreak, or an instruction injected into text that someone
  passed on.
level: high
tags: [attack.t1562, attack.t1685]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: ai_guardrail_violation
    $guardrail|contains: [evasion, inject, jailbreak]
  condition: selection
falsepositives:
  - A red-team exercise
  - Work on prompts or AI safety that quotes an attack
alert:
  routine: false
  summary: '{actor|Someone} tripped the[ {$guardrail}] guardrail[ in session {$session}]'
  group-by: [actor, session_id]
  next-steps:
    - >-
      Open the session and read the flagged message: did {actor|its sender} write it, or did it come from a ticket, a
      pull request or a pasted page?
    - If Devin acted on it, end the session and rotate the secrets that it could reach.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: the evasion guardrail trips
      match: true
      event: { action: ai_guardrail_violation, rule_name: evasion, session_id: devin-1 }
    - name: another guardrail trips
      match: false
      event: { action: ai_guardrail_violation, rule_name: secrets }
    - name: the guardrail is not named
      match: false
      event: { action: ai_guardrail_violation }
    - name: today's name for it
      match: true
      event: { action: ai_guardrail_violation, guardrail_name: Prompt Injection }
    - name: only its id
      match: true
      event: { action: ai_guardrail_violation, guardrail_id: prompt_injection }
    - name: the word is only in the prompt
      match: false
      event: { action: ai_guardrail_violation, guardrail_name: Policy, user_message: Fix the SQL injection }
