"""The JSON Schema of the study file, for editors."""

import json

from fieldlife.study.keys import StudySettings


def study_schema() -> str:
    schema = {"$schema": "https://json-schema.org/draft/2020-12/schema", **StudySettings.model_json_schema()}
    return json.dumps({**schema, "title": "fieldlife study"}, indent=1, ensure_ascii=False) + "\n"
