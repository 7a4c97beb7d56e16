# One profile of a multi-user Kubeflow. Copy it for each team, and change the namespace and the two buckets.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: kubeflow-user-example-com
resources:
  - ../../base
configMapGenerator:
  - name: polyrhythm
    behavior: merge
    literals:
      - POLYRHYTHM_STORAGE=s3://polyrhythm-example
      - MLFLOW_ARTIFACTS_DESTINATION=s3://polyrhythm-example-mlflow
# Pipeline pods have no Istio sidecar, so the profile's AuthorizationPolicy would turn them away from one.
# The network policies and MLflow's login guard these pods instead.
labels:
  - pairs:
      sidecar.istio.io/inject: "false"
    includeTemplates: true
