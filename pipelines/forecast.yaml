# PIPELINE DEFINITION
# Name: polyrhythm-forecast
# Description: Forecast new history with the champion, or with a named version. Nothing is trained.
# Inputs:
#    data: str [Default: 'demo:load']
#    name: str [Default: 'demo-load-h24']
#    settings: str [Default: '']
#    version: int [Default: 0.0]
components:
  comp-forecast:
    executorLabel: exec-forecast
    inputDefinitions:
      artifacts:
        decision:
          artifactType:
            schemaTitle: system.Artifact
            schemaVersion: 0.0.1
          isOptional: true
        evaluation:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
          isOptional: true
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
    outputDefinitions:
      artifacts:
        report:
          artifactType:
            schemaTitle: system.HTML
            schemaVersion: 0.0.1
        results:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
  comp-ingest-history:
    executorLabel: exec-ingest-history
    inputDefinitions:
      parameters:
        data:
          parameterType: STRING
        job:
          parameterType: STRING
        name:
          parameterType: STRING
        settings:
          parameterType: STRING
        version:
          parameterType: NUMBER_INTEGER
    outputDefinitions:
      artifacts:
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
deploymentSpec:
  executors:
    exec-forecast:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - forecast
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef forecast(\n    panel: Input[Dataset],\n    results: Output[Dataset],\n\
          \    report: Output[HTML],\n    evaluation: Input[Model] = None,\n    decision:\
          \ Input[Artifact] = None,\n):\n    \"\"\"Forecast the real future, plan,\
          \ monitor, and publish the results.\"\"\"\n    import shutil\n    from pathlib\
          \ import Path\n\n    from polyrhythm.steps.forecast import forecast\n\n\
          \    training = [Path(each.path) for each in (evaluation, decision) if each]\n\
          \    results.metadata[\"mlflow_run\"] = forecast(Path(panel.path), Path(results.path),\
          \ *training)\n    shutil.copyfile(Path(results.path, \"report.html\"), report.path)\n\
          \n"
        image: polyrhythm-cpu:0.1.0
    exec-ingest-history:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - ingest_history
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef ingest_history(data: str, name: str, version: int, settings:\
          \ str, job: str, panel: Output[Dataset]):\n    \"\"\"Read new history the\
          \ way that the registered model's training data was read.\"\"\"\n    from\
          \ pathlib import Path\n\n    from polyrhythm.steps.ingest import ingest_history\n\
          \n    ingest_history(data, job, Path(panel.path), settings, name=name, version=version)\n\
          \n"
        image: polyrhythm-cpu:0.1.0
pipelineInfo:
  description: Forecast new history with the champion, or with a named version. Nothing
    is trained.
  name: polyrhythm-forecast
root:
  dag:
    tasks:
      forecast:
        cachingOptions: {}
        componentRef:
          name: comp-forecast
        dependentTasks:
        - ingest-history
        inputs:
          artifacts:
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest-history
        taskInfo:
          name: forecast
      ingest-history:
        cachingOptions: {}
        componentRef:
          name: comp-ingest-history
        inputs:
          parameters:
            data:
              componentInputParameter: data
            job:
              runtimeValue:
                constant: '{{$.pipeline_job_uuid}}'
            name:
              componentInputParameter: name
            settings:
              componentInputParameter: settings
            version:
              componentInputParameter: version
        taskInfo:
          name: ingest-history
  inputDefinitions:
    parameters:
      data:
        defaultValue: demo:load
        isOptional: true
        parameterType: STRING
      name:
        defaultValue: demo-load-h24
        isOptional: true
        parameterType: STRING
      settings:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      version:
        defaultValue: 0.0
        isOptional: true
        parameterType: NUMBER_INTEGER
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
