// The unchanged kernel source, for the host compiler.
#include "../../cuda/by_user.cu"
