"""TMECor: the members agree beforehand."""
