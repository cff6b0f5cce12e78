// The unchanged kernel and launcher source, for the host compiler.
#include "../../cuda/solve.cu"
