title: Administration by someone who is not a listed admin
id: 0b9c7994-29c5-87f9-8cc5-0d59ea7a0d0e
name: admin_not_on_list
description: Members or roles were changed by an account that is not in admins.txt.
level: high
tags: [attack.t1098.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: [add_member, delete_member, assign_roles]
  listed:
    # YOURS: the config reads this list from admins.txt.
    actor|expand: '%admins%'
  condition: selection and not listed
falsepositives:
  - A new admin whom nobody has added to the list
alert:
  summary: '{actor|Someone} did {action}, and is not a listed admin'
  next-steps:
    - Find out who gave {actor|that account} the right. Take it away, or add them to admins.txt and deploy.
  # YOURS: your own page on this alert.
  runbook: https://wiki.example.com/security/devin-admins
  tests:
    - name: an engineer assigns a role
      match: true
      event: { action: assign_roles, actor: dev@example.com }
    - name: a listed admin does
      match: false
      event: { action: assign_roles, actor: it-admin-1@example.com }
    - name: the same name at another domain
      match: true
      event: { action: assign_roles, actor: it-admin-1@example.org }
    - name: the directory sync removes a leaver
      match: false
      event: { action: delete_member, service_user_name: directory-sync }
