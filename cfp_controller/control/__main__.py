"""`python -m cfp_controller.control CONFIG` is `cfp controller` with fewer imports."""

from cfp_controller.control.serving.server import running_controller
from cfp_controller.service import process

if __name__ == "__main__":
    process.main(running_controller)
