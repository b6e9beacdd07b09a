#include <gen2/recorder.h>
