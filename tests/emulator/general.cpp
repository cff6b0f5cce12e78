// The unchanged kernel source, for the host compiler.
#include "../../cuda/general.cu"
