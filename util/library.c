#include "util/library.h"

#include "util/error.h"
#include <dlfcn.h>
#include <string.h>

gen2_status gen2_library_load(const gen2_library *library, void *pointers, gen2_error *error)
{
    void *handle = dlopen(library->soname, RTLD_LAZY | RTLD_NODELETE);
    if (!handle)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM,
                         "%s needs the library %s; install it, or add its folder to "
                         "LD_LIBRARY_PATH: %s",
                         library->needed_by, library->soname, dlerror());
    const char *missing = NULL;
    for (size_t i = 0; i < library->function_count; i++) {
        const gen2_library_function *function = &library->functions[i];
        void *address = dlsym(handle, function->name);
        memcpy((char *)pointers + function->offset, &address, sizeof address);
        if (!address)
            missing = function->name;
    }
    dlclose(handle);
    if (missing)
        return GEN2_FAIL(error, GEN2_ERR_SYSTEM, "%s needs %s, which this build of %s lacks",
                         library->needed_by, missing, library->soname);
    return GEN2_OK;
}
