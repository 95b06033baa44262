# The Job of one run. Prefect's own template has no security context and no Secrets.
# Prefect insists on `parallelism` and `completions` in the pod, where Kubernetes ignores them.
# The deadline, an hour past a run's own time limit, ends a Job whose pod can never start.
apiVersion: v1
kind: ConfigMap
metadata:
  name: job-template
  namespace: tideatlas
data:
  job-template.json: |
    {
      "variables": {
        "type": "object",
        "properties": {
          "image": { "type": "string", "default": "registry.example.org/tideatlas:0.1.0" },
          "memory": { "type": "string", "default": "2Gi" },
          "deadline_seconds": { "type": "integer", "default": 46800 },
          "env": { "type": "object", "default": {} }
        }
      },
      "job_configuration": {
        "namespace": "tideatlas",
        "env": "{{ env }}",
        "job_manifest": {
          "apiVersion": "batch/v1",
          "kind": "Job",
          "metadata": { "namespace": "tideatlas", "labels": {}, "annotations": {} },
          "spec": {
            "backoffLimit": 0,
            "activeDeadlineSeconds": "{{ deadline_seconds }}",
            "ttlSecondsAfterFinished": 86400,
            "template": {
              "metadata": { "labels": { "app.kubernetes.io/name": "flow-run" } },
              "spec": {
                "parallelism": 1,
                "completions": 1,
                "restartPolicy": "Never",
                "automountServiceAccountToken": false,
                "securityContext": {
                  "runAsNonRoot": true,
                  "fsGroup": 10001,
                  "seccompProfile": { "type": "RuntimeDefault" }
                },
                "containers": [
                  {
                    "name": "prefect-job",
                    "image": "{{ image }}",
                    "envFrom": [
                      { "configMapRef": { "name": "settings" } },
                      { "secretRef": { "name": "s3" } }
                    ],
                    "resources": {
                      "requests": { "cpu": "500m", "memory": "{{ memory }}" },
                      "limits": { "memory": "{{ memory }}" }
                    },
                    "securityContext": {
                      "allowPrivilegeEscalation": false,
                      "readOnlyRootFilesystem": true,
                      "capabilities": { "drop": ["ALL"] }
                    },
                    "volumeMounts": [
                      { "name": "home", "mountPath": "/home/tideatlas" },
                      { "name": "tmp", "mountPath": "/tmp" }
                    ]
                  }
                ],
                "volumes": [
                  { "name": "home", "emptyDir": {} },
                  { "name": "tmp", "emptyDir": {} }
                ]
              }
            }
          }
        }
      }
    }
