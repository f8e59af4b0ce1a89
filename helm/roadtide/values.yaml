# Each pod holds one ingest and its replicas. More pods answer more queries.
pods: 2

# Names the topics: NAME.updates, NAME.queries and so on.
name: traffic

image:
  # Build docker/Dockerfile, and push it to where the cluster can pull it.
  repository: roadtide
  tag: "" # The chart's appVersion if empty.
  pullPolicy: IfNotPresent
  pullSecrets: [] # Names of Secrets.

kafka:
  address: kafka:9092
  # A Secret whose key `kafka.properties` holds librdkafka properties (TLS, SASL). All of its keys
  # are files in /etc/roadtide, so ssl.ca.location can name one.
  secret: ""
  # For topics that must be created. Keep it at least pods x serve.workers.
  partitions: 12

index:
  # A file from `roadtide build`, within the volume. Give each new map a new name.
  file: city.rti
  # An existing claim that all pods can read (ReadOnlyMany or ReadWriteMany).
  claim: roadtide-maps
  # Any volume source in place of the claim, such as `nfs`, or an `emptyDir` that one of
  # initContainers fills. The volume's name is `maps`.
  volume: {}
  # True for the one upgrade that brings a new map.
  carryOver: false

snapshots:
  # The memory volume, in Mi or Gi. What it holds counts against ingest's memory limit.
  size: 2Gi

# Each pod's claim for checkpoints. Kubernetes does not let an upgrade change these.
state:
  size: 1Gi
  storageClass: "" # The cluster's default if empty.

ingest:
  window: 1s
  ttl: "" # For ever if empty.
  checkpointEvery: 1m
  # The time that loading the index may take. Catching up with Kafka has no limit.
  startupSeconds: 900
  extraArgs: []
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}

serve:
  # Processes for the query topic, and as many for HTTP.
  workers: 2
  # A pod takes no queries once its ingest has been silent for this long.
  maxStaleness: 60s
  extraArgs: []
  resources:
    requests: {cpu: "2", memory: 1Gi}
    limits: {memory: 2Gi}

# The OSRM API and the map, which have no login or TLS.
service:
  type: ClusterIP
  port: 80
  annotations: {}

disruptionBudget:
  enabled: true
  maxUnavailable: 1

# A ServiceMonitor and alerts. They need the Prometheus Operator.
monitoring:
  enabled: false
  labels: {} # Those by which your Prometheus selects both.
  interval: 30s
  alerts:
    enabled: true
    lagRecords: 100000
    # A quiet road makes no snapshots, so set this above the feed's longest pause.
    snapshotAgeSeconds: 600
    heartbeatAgeSeconds: 30
    queuedSeconds: 1

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}

# More variables for both containers, such as ROADTIDE_THREADS, as in a pod's `env`.
env: []
initContainers: []
serviceAccountName: ""
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
