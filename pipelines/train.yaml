# PIPELINE DEFINITION
# Name: polyrhythm-train
# Description: Train and score every model, register the ensemble, and forecast with the champion.
# Inputs:
#    data: str [Default: 'demo:load']
#    gpu_count: str [Default: '0']
#    gpu_type: str [Default: 'nvidia.com/gpu']
#    horizon: int [Default: 24.0]
#    id_column: str [Default: '']
#    models: str [Default: '']
#    name: str [Default: '']
#    settings: str [Default: '']
#    targets: str [Default: '']
#    time_column: str [Default: '']
#    time_limit: int [Default: 0.0]
components:
  comp-decompose:
    executorLabel: exec-decompose
    inputDefinitions:
      artifacts:
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
    outputDefinitions:
      artifacts:
        decomposition:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
  comp-evaluate:
    executorLabel: exec-evaluate
    inputDefinitions:
      artifacts:
        decomposition:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        trained:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
          isArtifactList: true
    outputDefinitions:
      artifacts:
        evaluation:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
        scores:
          artifactType:
            schemaTitle: system.Metrics
            schemaVersion: 0.0.1
  comp-for-loop-1:
    dag:
      outputs:
        artifacts:
          pipelinechannel--train-trained:
            artifactSelectors:
            - outputArtifactKey: trained
              producerSubtask: train
      tasks:
        train:
          cachingOptions: {}
          componentRef:
            name: comp-train
          inputs:
            artifacts:
              decomposition:
                componentInputArtifact: pipelinechannel--decompose-decomposition
              panel:
                componentInputArtifact: pipelinechannel--ingest-panel
            parameters:
              accelerator_count:
                runtimeValue:
                  constant: '{{$.inputs.parameters[''pipelinechannel--gpu_count'']}}'
              accelerator_type:
                runtimeValue:
                  constant: '{{$.inputs.parameters[''pipelinechannel--gpu_type'']}}'
              gpu_count:
                componentInputParameter: pipelinechannel--gpu_count
              gpu_type:
                componentInputParameter: pipelinechannel--gpu_type
              model:
                componentInputParameter: pipelinechannel--list-models-Output-loop-item
              pipelinechannel--gpu_count:
                componentInputParameter: pipelinechannel--gpu_count
              pipelinechannel--gpu_type:
                componentInputParameter: pipelinechannel--gpu_type
          taskInfo:
            name: train
    inputDefinitions:
      artifacts:
        pipelinechannel--decompose-decomposition:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        pipelinechannel--ingest-panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        pipelinechannel--gpu_count:
          parameterType: STRING
        pipelinechannel--gpu_type:
          parameterType: STRING
        pipelinechannel--list-models-Output:
          parameterType: LIST
        pipelinechannel--list-models-Output-loop-item:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        pipelinechannel--train-trained:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
          isArtifactList: true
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
  comp-ingest:
    executorLabel: exec-ingest
    inputDefinitions:
      parameters:
        data:
          parameterType: STRING
        horizon:
          parameterType: NUMBER_INTEGER
        id_column:
          parameterType: STRING
        job:
          parameterType: STRING
        models:
          parameterType: STRING
        name:
          parameterType: STRING
        settings:
          parameterType: STRING
        targets:
          parameterType: STRING
        time_column:
          parameterType: STRING
        time_limit:
          parameterType: NUMBER_INTEGER
    outputDefinitions:
      artifacts:
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
  comp-list-models:
    executorLabel: exec-list-models
    inputDefinitions:
      artifacts:
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
    outputDefinitions:
      parameters:
        Output:
          parameterType: LIST
  comp-register:
    executorLabel: exec-register
    inputDefinitions:
      artifacts:
        decomposition:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        evaluation:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
    outputDefinitions:
      artifacts:
        decision:
          artifactType:
            schemaTitle: system.Artifact
            schemaVersion: 0.0.1
  comp-train:
    executorLabel: exec-train
    inputDefinitions:
      artifacts:
        decomposition:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
        panel:
          artifactType:
            schemaTitle: system.Dataset
            schemaVersion: 0.0.1
      parameters:
        gpu_count:
          parameterType: STRING
        gpu_type:
          parameterType: STRING
        model:
          parameterType: STRING
    outputDefinitions:
      artifacts:
        trained:
          artifactType:
            schemaTitle: system.Model
            schemaVersion: 0.0.1
deploymentSpec:
  executors:
    exec-decompose:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - decompose
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef decompose(panel: Input[Dataset], decomposition: Output[Dataset]):\n\
          \    \"\"\"Find the periods, and fit each series' templates and ARIMA.\"\
          \"\"\n    from pathlib import Path\n\n    from polyrhythm.steps.decompose\
          \ import decompose\n\n    decompose(Path(panel.path), Path(decomposition.path))\n\
          \n"
        image: polyrhythm-cpu:0.1.0
    exec-evaluate:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - evaluate
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef evaluate(\n    panel: Input[Dataset],\n    decomposition: Input[Dataset],\n\
          \    trained: Input[List[Model]],  # noqa: UP006\n    evaluation: Output[Model],\n\
          \    scores: Output[Metrics],\n):\n    \"\"\"Score every model on the same\
          \ origins, weigh the ensemble, and calibrate its intervals.\"\"\"\n    from\
          \ pathlib import Path\n\n    from polyrhythm.steps.evaluate import evaluate\n\
          \n    models = [Path(each.path) for each in trained]\n    scores.metadata.update(\n\
          \        evaluate(Path(panel.path), Path(decomposition.path), models, Path(evaluation.path))\n\
          \    )\n\n"
        image: polyrhythm-cpu:0.1.0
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
    exec-ingest:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - ingest
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef ingest(\n    data: str,\n    horizon: int,\n    time_column:\
          \ str,\n    id_column: str,\n    targets: str,\n    models: str,\n    name:\
          \ str,\n    time_limit: int,\n    settings: str,\n    job: str,\n    panel:\
          \ Output[Dataset],\n):\n    \"\"\"Read the data into a clean panel, and\
          \ refuse what cannot work before anything is trained.\"\"\"\n    from pathlib\
          \ import Path\n\n    from polyrhythm.steps.ingest import ingest\n\n    columns\
          \ = {\"time\": time_column, \"id\": id_column, \"targets\": targets}\n \
          \   ingest(\n        data,\n        job,\n        Path(panel.path),\n  \
          \      settings,\n        horizon=horizon,\n        models=models,\n   \
          \     name=name,\n        time_limit=time_limit,\n        **columns,\n \
          \   )\n\n"
        image: polyrhythm-cpu:0.1.0
    exec-list-models:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - list_models
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef list_models(panel: Input[Dataset]) -> List[str]:  # noqa: UP006\n\
          \    \"\"\"The models to train. A loop needs a task's only output, so this\
          \ is a task of its own.\"\"\"\n    from pathlib import Path\n\n    from\
          \ polyrhythm.steps.form import list_models\n\n    return list_models(Path(panel.path))\n\
          \n"
        image: polyrhythm-cpu:0.1.0
    exec-register:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - register
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef register(\n    panel: Input[Dataset], decomposition: Input[Dataset],\
          \ evaluation: Input[Model], decision: Output[Artifact]\n):\n    \"\"\"Register\
          \ a version, and promote it if it scores no worse than the champion.\"\"\
          \"\n    from pathlib import Path\n\n    from polyrhythm.steps.register import\
          \ register\n\n    register(Path(panel.path), Path(decomposition.path), Path(evaluation.path),\
          \ Path(decision.path))\n\n"
        image: polyrhythm-cpu:0.1.0
    exec-train:
      container:
        args:
        - --executor_input
        - '{{$}}'
        - --function_to_execute
        - train
        command:
        - sh
        - -ec
        - 'program_path=$(mktemp -d)


          printf "%s" "$0" > "$program_path/ephemeral_component.py"

          _KFP_RUNTIME=true python3 -m kfp.dsl.executor_main                         --component_module_path                         "$program_path/ephemeral_component.py"                         "$@"

          '
        - "\nimport kfp\nfrom kfp import dsl\nfrom kfp.dsl import *\nfrom typing import\
          \ *\n\ndef train(\n    panel: Input[Dataset],\n    decomposition: Input[Dataset],\n\
          \    model: str,\n    gpu_count: str,\n    gpu_type: str,\n    trained:\
          \ Output[Model],\n):\n    \"\"\"Fit one model, backtest it, and bring a\
          \ copy of it up to date on all the data.\"\"\"\n    from pathlib import\
          \ Path\n\n    from polyrhythm.steps.train import train\n\n    train(Path(panel.path),\
          \ Path(decomposition.path), model, int(gpu_count or 0), Path(trained.path))\n\
          \n"
        image: polyrhythm-cpu:0.1.0
        resources:
          accelerator:
            resourceCount: '{{$.inputs.parameters[''pipelinechannel--gpu_count'']}}'
            resourceType: '{{$.inputs.parameters[''pipelinechannel--gpu_type'']}}'
pipelineInfo:
  description: Train and score every model, register the ensemble, and forecast with
    the champion.
  name: polyrhythm-train
root:
  dag:
    tasks:
      decompose:
        cachingOptions: {}
        componentRef:
          name: comp-decompose
        dependentTasks:
        - ingest
        inputs:
          artifacts:
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
        taskInfo:
          name: decompose
      evaluate:
        cachingOptions: {}
        componentRef:
          name: comp-evaluate
        dependentTasks:
        - decompose
        - for-loop-1
        - ingest
        inputs:
          artifacts:
            decomposition:
              taskOutputArtifact:
                outputArtifactKey: decomposition
                producerTask: decompose
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
            trained:
              taskOutputArtifact:
                outputArtifactKey: pipelinechannel--train-trained
                producerTask: for-loop-1
        taskInfo:
          name: evaluate
      for-loop-1:
        componentRef:
          name: comp-for-loop-1
        dependentTasks:
        - decompose
        - ingest
        - list-models
        inputs:
          artifacts:
            pipelinechannel--decompose-decomposition:
              taskOutputArtifact:
                outputArtifactKey: decomposition
                producerTask: decompose
            pipelinechannel--ingest-panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
          parameters:
            pipelinechannel--gpu_count:
              componentInputParameter: gpu_count
            pipelinechannel--gpu_type:
              componentInputParameter: gpu_type
            pipelinechannel--list-models-Output:
              taskOutputParameter:
                outputParameterKey: Output
                producerTask: list-models
        parameterIterator:
          itemInput: pipelinechannel--list-models-Output-loop-item
          items:
            inputParameter: pipelinechannel--list-models-Output
        taskInfo:
          name: for-loop-1
      forecast:
        cachingOptions: {}
        componentRef:
          name: comp-forecast
        dependentTasks:
        - evaluate
        - ingest
        - register
        inputs:
          artifacts:
            decision:
              taskOutputArtifact:
                outputArtifactKey: decision
                producerTask: register
            evaluation:
              taskOutputArtifact:
                outputArtifactKey: evaluation
                producerTask: evaluate
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
        taskInfo:
          name: forecast
      ingest:
        cachingOptions: {}
        componentRef:
          name: comp-ingest
        inputs:
          parameters:
            data:
              componentInputParameter: data
            horizon:
              componentInputParameter: horizon
            id_column:
              componentInputParameter: id_column
            job:
              runtimeValue:
                constant: '{{$.pipeline_job_uuid}}'
            models:
              componentInputParameter: models
            name:
              componentInputParameter: name
            settings:
              componentInputParameter: settings
            targets:
              componentInputParameter: targets
            time_column:
              componentInputParameter: time_column
            time_limit:
              componentInputParameter: time_limit
        taskInfo:
          name: ingest
      list-models:
        cachingOptions: {}
        componentRef:
          name: comp-list-models
        dependentTasks:
        - ingest
        inputs:
          artifacts:
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
        taskInfo:
          name: list-models
      register:
        cachingOptions: {}
        componentRef:
          name: comp-register
        dependentTasks:
        - decompose
        - evaluate
        - ingest
        inputs:
          artifacts:
            decomposition:
              taskOutputArtifact:
                outputArtifactKey: decomposition
                producerTask: decompose
            evaluation:
              taskOutputArtifact:
                outputArtifactKey: evaluation
                producerTask: evaluate
            panel:
              taskOutputArtifact:
                outputArtifactKey: panel
                producerTask: ingest
        taskInfo:
          name: register
  inputDefinitions:
    parameters:
      data:
        defaultValue: demo:load
        isOptional: true
        parameterType: STRING
      gpu_count:
        defaultValue: '0'
        isOptional: true
        parameterType: STRING
      gpu_type:
        defaultValue: nvidia.com/gpu
        isOptional: true
        parameterType: STRING
      horizon:
        defaultValue: 24.0
        isOptional: true
        parameterType: NUMBER_INTEGER
      id_column:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      models:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      name:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      settings:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      targets:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      time_column:
        defaultValue: ''
        isOptional: true
        parameterType: STRING
      time_limit:
        defaultValue: 0.0
        isOptional: true
        parameterType: NUMBER_INTEGER
schemaVersion: 2.1.0
sdkVersion: kfp-2.18.2
