title: Service user made an administrator
id: 36810d73-b268-46e3-807b-35cfa6ac03f6
name: service_user_made_admin
description: A service user became an administrator. Its keys need no second factor, and outlive whoever made them.
level: high
tags: [attack.t1098.003]
# A correlation, so that service_user_changed still reaches its routes, as a part of this alert.
correlation:
  type: temporal
  rules: [service_user_changed, service_user_admin_role]
  group-by: [actor]
  timespan: 10m
generate: true
falsepositives:
  - An approved integration that manages members or settings
alert:
  routine: false
  summary: '{actor|Someone} made a service user an administrator: they {$steps}'
  next-steps:
    - Ask {actor|whoever did it} what the service user is for.
    - If it was not approved, delete the service user, which ends its keys.
    - "See the whole story: devin-alerts investigate '{actor}'"
  tests:
    - name: a new service user becomes an enterprise administrator
      match: true
      events:
        - { action: create_service_user, target_service_user_name: sync }
        - { action: assign_service_user_role, target_service_user_name: sync, roles: [enterprise_admin], after: 1m }
    - name: it becomes a plain member
      match: false
      events:
        - { action: assign_service_user_role, roles: [org_member] }
