apiVersion: v2
name: roadtide
description: Exact travel times on a road network whose traffic changes every second
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: ">=1.27.0-0"
