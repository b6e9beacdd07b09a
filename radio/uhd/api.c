#include "radio/uhd/api.h"

#include "util/error.h"
#include "util/library.h"
#include <ctype.h>
#include <stdlib.h>

static const gen2_library_function FUNCTIONS[] = {
#define ENTRY(name) {"uhd_" #name, offsetof(gen2_uhd_api, name)},
    GEN2_UHD_FUNCTIONS(ENTRY)
#undef ENTRY
};

/* UHD prints a letter for every stream fault, which causes more of them; they are counted here
 * instead. From C its log can be set only through the environment, where the user's choice wins. */
static void quieten_log(void)
{
    setenv("UHD_LOG_FASTPATH_DISABLE", "1", 0);
    setenv("UHD_LOG_CONSOLE_LEVEL", "warning", 0);
}

gen2_status gen2_uhd_api_load(gen2_uhd_api *uhd, gen2_error *error)
{
    quieten_log();
    const gen2_library library = {GEN2_SONAME, "a USRP", FUNCTIONS, GEN2_COUNT(FUNCTIONS)};
    gen2_error cause;
    if (gen2_library_load(&library, uhd, &cause))
        return GEN2_FAIL(error, GEN2_ERR_DEVICE, "%s", cause.message);
    return GEN2_OK;
}

static void join_lines(char *text)
{
    char *out = text;
    for (const char *in = text; *in; in++)
        if (!isspace((unsigned char)*in))
            *out++ = *in;
        else if (out > text && in[1] && !isspace((unsigned char)in[1]))
            *out++ = ' ';
    *out = '\0';
}

gen2_status gen2_uhd_fail(const gen2_uhd_api *uhd, const char *action, gen2_error *error)
{
    char reason[400] = "";
    uhd->get_last_error(reason, sizeof reason - 1);
    join_lines(reason);
    return GEN2_FAIL(error, GEN2_ERR_DEVICE, "cannot %s: %s", action, reason);
}
