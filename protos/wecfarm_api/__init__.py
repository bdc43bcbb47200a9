"""Protocol buffer definitions of the wecfarm services, and the stubs generated from them."""
