{{/* At most 52 characters, which leaves room for a StatefulSet's revision and for "-pods". */}}
{{- define "roadtide.fullname" -}}
{{- $name := ternary .Release.Name (printf "%s-roadtide" .Release.Name) (contains "roadtide" .Release.Name) -}}
{{- $name | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{- define "roadtide.selector" -}}
app.kubernetes.io/name: roadtide
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "roadtide.labels" -}}
{{ include "roadtide.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* The schema allows only Mi and Gi. */}}
{{- define "roadtide.mebibytes" -}}
{{- mul (regexFind "[0-9]+" . | atoi) (ternary 1024 1 (hasSuffix "Gi" .)) -}}
{{- end }}

{{/* What both containers have. They share one image, as a writer and its replicas must. */}}
{{- define "roadtide.container" -}}
image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- with .Values.securityContext }}
securityContext: {{- toYaml . | nindent 2 }}
{{- end }}
terminationMessagePolicy: FallbackToLogsOnError
# As variables, these also reach a command that `kubectl exec` runs.
env:
  - {name: ROADTIDE_NAME, value: {{ .Values.name | quote }}}
  - {name: ROADTIDE_KAFKA, value: {{ .Values.kafka.address | quote }}}
  - {name: ROADTIDE_SHM_DIR, value: /snapshots}
  {{- if .Values.kafka.secret }}
  - {name: ROADTIDE_KAFKA_CONFIG, value: /etc/roadtide/kafka.properties}
  {{- end }}
  {{- with .Values.env }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- define "roadtide.mounts" -}}
- {name: snapshots, mountPath: /snapshots}
- {name: tmp, mountPath: /tmp}
{{- if .Values.kafka.secret }}
- {name: kafka, mountPath: /etc/roadtide, readOnly: true}
{{- end }}
{{- end }}

{{/* Takes the port's name, and the seconds that it may take to open. */}}
{{- define "roadtide.probes" -}}
startupProbe:
  httpGet: {path: /healthz, port: {{ .port }}}
  periodSeconds: 5
  timeoutSeconds: 5
  failureThreshold: {{ div (add .seconds 4) 5 }}
livenessProbe:
  httpGet: {path: /healthz, port: {{ .port }}}
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 6
readinessProbe:
  httpGet: {path: /readyz, port: {{ .port }}}
  periodSeconds: 5
  timeoutSeconds: 5
{{- end }}
