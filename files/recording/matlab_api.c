#include "files/recording/matlab_api.h"

#include "util/error.h"
#include "util/library.h"
#include <stdio.h>
#include <string.h>

static char first_fault[128];
static bool has_fault;

/* Its own logger prints, and aborts on some errors. */
static void keep_fault(int level, char *message)
{
    if (level > MATIO_LOG_LEVEL_CRITICAL || has_fault)
        return;
    snprintf(first_fault, sizeof first_fault, "%.*s", (int)strcspn(message, "\n"), message);
    has_fault = true;
}

gen2_status gen2_matio_api_load(gen2_matio_api *matio, gen2_error *error)
{
#define ENTRY(name) {"Mat_" #name, offsetof(gen2_matio_api, name)},
    static const gen2_library_function ENTRIES[] = {GEN2_MATIO_FUNCTIONS(ENTRY)};
    static const gen2_library LIBRARY = {GEN2_SONAME, "a MATLAB file", ENTRIES,
                                         GEN2_COUNT(ENTRIES)};
    gen2_status status = gen2_library_load(&LIBRARY, matio, error);
    if (status == GEN2_OK)
        matio->LogInitFunc("gen2", keep_fault);
    return status;
}

const char *gen2_matio_take_fault(void)
{
    bool had_fault = has_fault;
    has_fault = false;
    return had_fault ? first_fault : NULL;
}
