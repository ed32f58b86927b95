title: Chain of unusual steps
id: 9d3df17b-b637-4330-a9dc-9a596a5228af
name: unusual_chain
description: >-
  One identity did several sensitive things that are new for it and uncommon here, as someone in a stolen account would.
  It takes three steps if hardly anyone does them, and more if they are less rare. For an administrator only what
  nobody else does counts.
level: high
tags: [attack.t1078.004]
correlation:
  type: value_sum
  rules: [unusual_step]
  group-by: [actor]
  timespan: 2d
  condition: { field: rarity, gte: 7 }
falsepositives:
  - Someone who has taken on a new job, such as rolling out an integration
alert:
  routine: false
  window: 2d
  summary: '{actor|Someone} did {count} sensitive things that are new for them and uncommon here'
  next-steps:
    - Ask {actor|them}, by phone or in person, whether this was their own doing.
    - If it was not, suspend the account and undo each step.
    - "See the whole story: devin-alerts investigate '{actor}'"
  tests:
    - name: three things that nobody here has done
      match: true
      events:
        - { action: create_session }
        - { action: mcp_server_update, after: 720h }
        - { action: mcp_server_secret_link, after: 721h }
        - { action: update_playbook, after: 723h }
    - name: two are not a chain
      match: false
      events:
        - { action: create_session }
        - { action: mcp_server_update, after: 720h, repeat: 5, every: 1m }
        - { action: mcp_server_secret_link, after: 721h }
    - name: they are days apart
      match: false
      events:
        - { action: create_session }
        - { action: mcp_server_update, after: 30d }
        - { action: mcp_server_secret_link, after: 33d }
        - { action: update_playbook, after: 36d }
