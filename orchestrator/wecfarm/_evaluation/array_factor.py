from wecfarm._study.model import Study


def takes_array_factor(study: Study) -> bool:
    return False
