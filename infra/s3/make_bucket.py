"""Make the compose stack's bucket on SeaweedFS, with the policies and CORS rules in this folder.

Run it with the admin's keys in AWS_*. Running it again applies the files afresh and keeps the data.
"""

import contextlib
import json
import os
from pathlib import Path

import botocore.session

BUCKET = "tideatlas"
SERVICE = {"AWS": "arn:aws:iam::000000000000:user/tideatlas"}


def read(name):
    return json.loads(Path(__file__).with_name(name).read_text())


def main():
    endpoint = os.environ["AWS_ENDPOINT_URL"]  # without one, botocore would turn to Amazon
    s3 = botocore.session.get_session().create_client("s3", endpoint_url=endpoint)
    with contextlib.suppress(s3.exceptions.BucketAlreadyOwnedByYou):
        s3.create_bucket(Bucket=BUCKET)
    # The service's identity has no rights of its own, so that the server needs no IAM API.
    policy = read("public-policy.json")
    for statement in read("service-policy.json")["Statement"]:
        policy["Statement"].append(statement | {"Principal": SERVICE})
    s3.put_bucket_policy(Bucket=BUCKET, Policy=json.dumps(policy))
    s3.put_bucket_cors(Bucket=BUCKET, CORSConfiguration=read("cors.json"))
    print(f"s3://{BUCKET} is ready")


if __name__ == "__main__":
    main()
