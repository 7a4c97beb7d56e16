# The champion behind KServe. Set the namespace to MLflow's, and the model's name in champion.yaml.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: kubeflow-user-example-com
resources:
  - champion.yaml
