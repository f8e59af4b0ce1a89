{{- with dig "limits" "memory" "" .Values.ingest.resources }}
{{- if le (include "roadtide.mebibytes" . | atoi) (include "roadtide.mebibytes" $.Values.snapshots.size | atoi) }}
{{- fail (printf "ingest.resources.limits.memory (%s) must be above snapshots.size (%s), which counts against it" . $.Values.snapshots.size) }}
{{- end }}
{{- end }}
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {{ include "roadtide.fullname" . }}
  labels: {{- include "roadtide.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.pods }}
  serviceName: {{ include "roadtide.fullname" . }}-pods
  # Pods need nothing of each other, so they start together. An upgrade still takes one at a time.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  # A pod that returns much later is better off with the others' checkpoints, from Kafka.
  persistentVolumeClaimRetentionPolicy: {whenScaled: Delete, whenDeleted: Retain}
  selector:
    matchLabels: {{- include "roadtide.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "roadtide.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      # A Service named roadtide would inject ROADTIDE_* variables, which commands read as options.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 60
      {{- with .Values.podSecurityContext }}
      securityContext: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with .Values.image.pullSecrets }}
      imagePullSecrets:
        {{- range . }}
        - name: {{ quote . }}
        {{- end }}
      {{- end }}
      {{- range $key := list "serviceAccountName" "nodeSelector" "tolerations" "affinity" "initContainers" }}
      {{- with get $.Values $key }}
      {{- dict $key . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "roadtide.selector" . | nindent 14 }}
      containers:
        - name: ingest
          {{- include "roadtide.container" . | nindent 10 }}
          args:
            - ingest
            - {{ printf "/maps/%s" .Values.index.file | quote }}
            - --state=/var/lib/roadtide
            - --metrics=0.0.0.0:9100
            - --partitions={{ .Values.kafka.partitions }}
            - --window={{ .Values.ingest.window }}
            - --checkpoint-every={{ .Values.ingest.checkpointEvery }}
            {{- with .Values.ingest.ttl }}
            - --ttl={{ . }}
            {{- end }}
            {{- if .Values.index.carryOver }}
            - --carry-over
            {{- end }}
            {{- range .Values.ingest.extraArgs }}
            - {{ quote . }}
            {{- end }}
          ports:
            - {name: ingest-metrics, containerPort: 9100}
          {{- include "roadtide.probes" (dict "port" "ingest-metrics" "seconds" .Values.ingest.startupSeconds) | nindent 10 }}
          resources: {{- toYaml .Values.ingest.resources | nindent 12 }}
          volumeMounts:
            {{- include "roadtide.mounts" . | nindent 12 }}
            - {name: maps, mountPath: /maps, readOnly: true}
            - {name: state, mountPath: /var/lib/roadtide}
        - name: serve
          {{- include "roadtide.container" . | nindent 10 }}
          args:
            - serve
            - --http=0.0.0.0:8080
            - --metrics=0.0.0.0:9101
            - --partitions={{ .Values.kafka.partitions }}
            - --workers={{ .Values.serve.workers }}
            - --max-staleness={{ .Values.serve.maxStaleness }}
            {{- range .Values.serve.extraArgs }}
            - {{ quote . }}
            {{- end }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: serve-metrics, containerPort: 9101}
          {{- include "roadtide.probes" (dict "port" "serve-metrics" "seconds" 120) | nindent 10 }}
          lifecycle:
            # HTTP requests still arrive until every node has heard that the pod is going.
            preStop:
              exec: {command: [sleep, "5"]}
          resources: {{- toYaml .Values.serve.resources | nindent 12 }}
          volumeMounts:
            {{- include "roadtide.mounts" . | nindent 12 }}
      volumes:
        - name: snapshots
          emptyDir: {medium: Memory, sizeLimit: {{ .Values.snapshots.size }}}
        - name: tmp
          emptyDir: {}
        - name: maps
          {{- with .Values.index.volume }}
          {{- toYaml . | nindent 10 }}
          {{- else }}
          persistentVolumeClaim:
            claimName: {{ required "give index.claim or index.volume" .Values.index.claim | quote }}
            readOnly: true
          {{- end }}
        {{- with .Values.kafka.secret }}
        - name: kafka
          secret: {secretName: {{ quote . }}, defaultMode: 288} # 0440
        {{- end }}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        {{- with .Values.state.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ .Values.state.size }}}
