"""Make the compose stack's bucket on SeaweedFS, with the policies and CORS rules in this folder.

Run it with the admin's keys in AWS_*. Running it again applies the files afresh and keeps the data.
"""

import contextlib
import json
import os
from pathlib import Path

import botocore.session
from botocore.exceptions import ClientError

BUCKET = "tideatlas"
SERVICE = "arn:aws:iam::000000000000:user/tideatlas"


def read(name):
    return json.loads(Path(__file__).with_name(name).read_text())


def policy(for_older_server=False):
    """The service's identity has no rights of its own, so that the server needs no IAM API.

    SeaweedFS 4.18 takes only a bare name as a principal, and checks a listing against its prefix.
    """
    whole = read("public-policy.json")
    for statement in read("service-policy.json")["Statement"]:
        statement["Principal"] = SERVICE if for_older_server else {"AWS": SERVICE}
        if for_older_server and statement["Sid"] == "List":
            statement["Resource"].append(f"arn:aws:s3:::{BUCKET}/*")
        whole["Statement"].append(statement)
    return json.dumps(whole)


def main():
    endpoint = os.environ["AWS_ENDPOINT_URL"]  # without one, botocore would turn to Amazon
    s3 = botocore.session.get_session().create_client("s3", endpoint_url=endpoint)
    exists = s3.exceptions.BucketAlreadyOwnedByYou, s3.exceptions.BucketAlreadyExists
    with contextlib.suppress(*exists):
        s3.create_bucket(Bucket=BUCKET)
    try:
        s3.put_bucket_policy(Bucket=BUCKET, Policy=policy())
    except ClientError as error:
        if error.response["Error"]["Code"] != "MalformedPolicy":
            raise
        s3.put_bucket_policy(Bucket=BUCKET, Policy=policy(for_older_server=True))
    s3.put_bucket_cors(Bucket=BUCKET, CORSConfiguration=read("cors.json"))
    print(f"s3://{BUCKET} is ready")


if __name__ == "__main__":
    main()
