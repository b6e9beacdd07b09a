#include <gen2/base.h>

const char *gen2_version(void)
{
    return GEN2_VERSION_TEXT;
}
