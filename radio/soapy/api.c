#include "radio/soapy/api.h"

#include "util/error.h"
#include "util/library.h"
#include <stdlib.h>
#include <string.h>

static gen2_status load_own_module(const gen2_soapy_api *soapy, gen2_error *error)
{
    const char *path = secure_getenv("GEN2_SOAPY_MODULE");
    char *fault = path && *path ? soapy->loadModule(path) : NULL;
    bool failed = fault && *fault && !strstr(fault, "already loaded");
    if (failed)
        gen2_error_set(error, GEN2_ERR_DEVICE, "cannot load GEN2_SOAPY_MODULE: %s", fault);
    soapy->free(fault);
    return failed ? GEN2_ERR_DEVICE : GEN2_OK;
}

gen2_status gen2_soapy_api_load(gen2_soapy_api *soapy, gen2_error *error)
{
#define DEVICE_ENTRY(name) {"SoapySDRDevice_" #name, offsetof(gen2_soapy_api, name)},
#define OTHER_ENTRY(name) {"SoapySDR_" #name, offsetof(gen2_soapy_api, name)},
    static const gen2_library_function ENTRIES[] = {GEN2_SOAPY_DEVICE_FUNCTIONS(DEVICE_ENTRY)
                                                        GEN2_SOAPY_OTHER_FUNCTIONS(OTHER_ENTRY)};
    static const gen2_library LIBRARY = {GEN2_SONAME, "a SoapySDR radio", ENTRIES,
                                         GEN2_COUNT(ENTRIES)};
    /* Modules announce each step that they take. The user's own choice wins. */
    setenv("SOAPY_SDR_LOG_LEVEL", "WARNING", 0);
    gen2_status status = gen2_library_load(&LIBRARY, soapy, error);
    return status == GEN2_OK ? load_own_module(soapy, error) : status;
}

gen2_status gen2_soapy_fail(const gen2_soapy_api *soapy, const char *action, gen2_error *error)
{
    return GEN2_FAIL(error, GEN2_ERR_DEVICE, "cannot %s: %s", action, soapy->lastError());
}
