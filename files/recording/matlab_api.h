/* libmatio, loaded on demand: with HDF5 it brings some forty libraries. */
#ifndef GEN2_FILES_RECORDING_MATLAB_API_H
#define GEN2_FILES_RECORDING_MATLAB_API_H

#include <gen2/base.h>
#include <matio.h>

// clang-format off
#define GEN2_MATIO_FUNCTIONS(F)                                                                    \
    F(LogInitFunc) F(Open) F(GetVersion) F(VarReadNextInfo) F(VarReadData) F(VarReadDataLinear)   \
    F(VarGetNumberOfFields) F(VarGetStructFieldnames) F(VarGetStructFieldByIndex) F(VarGetCell)
// clang-format on

/* Each member is the function of that name with the prefix Mat_. */
typedef struct gen2_matio_api {
#define GEN2_MATIO_MEMBER(name) __typeof__(Mat_##name) *(name);
    GEN2_MATIO_FUNCTIONS(GEN2_MATIO_MEMBER)
#undef GEN2_MATIO_MEMBER
} gen2_matio_api;

gen2_status gen2_matio_api_load(gen2_matio_api *matio, gen2_error *error);
/* The first fault that libmatio has logged since the last call, or NULL. */
const char *gen2_matio_take_fault(void);

#endif
