title: Mass deletion
id: 00e94c5a-424b-4333-add9-2502124bc273
name: mass_deletion
description: 'One actor deleted a great deal at once: sabotage, or a runaway script.'
level: high
tags: [attack.t1485]
correlation:
  type: event_count
  rules: [content_deleted]
  group-by: [actor]
  timespan: 10m
  condition: { gte: 50 }
generate: true
falsepositives:
  - A planned clean-up
  - A sync job that deletes and recreates knowledge
alert:
  routine: false
  summary: '{actor|Someone} deleted {count} items in quick succession'
  next-steps:
    - Unless this is planned, suspend {actor|whoever did it} or revoke their key now.
    - "List what was deleted, to restore it: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: fifty in ten minutes
      match: true
      events:
        - { action: delete_knowledge, repeat: 49 }
        - { action: delete_playbook, after: 9m }
    - name: one short
      match: false
      events:
        - { action: delete_knowledge, repeat: 49 }
    - name: the last comes too late
      match: false
      events:
        - { action: delete_knowledge, repeat: 49 }
        - { action: delete_playbook, after: 11m }
    - name: the last is someone else's
      match: false
      events:
        - { action: delete_knowledge, repeat: 49 }
        - { action: delete_playbook, user_email: bob@example.com }
