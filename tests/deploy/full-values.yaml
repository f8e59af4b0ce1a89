# Every optional part of the chart.
pods: 3
name: city
image: {repository: example/roadtide, tag: "7", pullPolicy: Always, pullSecrets: [pull]}
kafka: {address: "one:9093,two:9093", secret: login, partitions: 24}
index: {file: 2026/city.rti, volume: {emptyDir: {}}, carryOver: true}
snapshots: {size: 8Gi}
state: {size: 4Gi, storageClass: fast}
ingest:
  window: 250ms
  ttl: 10m
  startupSeconds: 3600
  extraArgs: [--updates-topic, probes]
  resources: {requests: {memory: 10Gi}, limits: {cpu: 4, memory: 10Gi}}
serve: {workers: 8, maxStaleness: 1.5m, extraArgs: [--queries-topic=questions]}
service: {type: LoadBalancer, port: 5000, annotations: {team: roads}}
monitoring:
  enabled: true
  labels: {release: prometheus}
  alerts: {lagRecords: 5000000, queuedSeconds: 0.5}
env: [{name: ROADTIDE_THREADS, value: "4"}]
initContainers:
  - name: map
    image: example/maps
    command: [cp, -r, /data/., /maps]
    volumeMounts: [{name: maps, mountPath: /maps}]
serviceAccountName: roads
podAnnotations: {team: roads}
nodeSelector: {pool: memory}
tolerations: [{key: pool, operator: Exists}]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms: [{matchExpressions: [{key: pool, operator: Exists}]}]
