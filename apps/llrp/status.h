/* What is wrong with a request, as the LLRPStatus that says so. */
#ifndef GEN2_LLRP_STATUS_H
#define GEN2_LLRP_STATUS_H

#include "apps/llrp/node.h"

/* The codes from 100 are those of a message. Inside a parameter each has a twin from 200. */
typedef enum llrp_code {
    LLRP_SUCCESS = 0,
    LLRP_BAD_PARAMETER = 100,
    LLRP_BAD_FIELD,
    LLRP_UNEXPECTED_PARAMETER,
    LLRP_MISSING_PARAMETER,
    LLRP_DUPLICATE_PARAMETER,
    LLRP_TOO_MANY_PARAMETERS,
    LLRP_FIELD_OVERFLOW,
    LLRP_UNKNOWN_PARAMETER,
    LLRP_UNSUPPORTED_MESSAGE = 109,
    LLRP_UNSUPPORTED_VERSION,
    LLRP_UNSUPPORTED_PARAMETER,
    LLRP_INVALID = 300,
    LLRP_OUT_OF_RANGE,
    LLRP_DEVICE_ERROR = 401,
} llrp_code;

#define LLRP_PRINTF(at) __attribute__((format(printf, at, (at) + 1)))

/* Each fills in `status`, an LLRPStatus, with the path from the message down to the fault, and
 * returns false. */
bool llrp_refuse(llrp_node *status, llrp_code code, const char *format, ...) LLRP_PRINTF(3);
bool llrp_refuse_field(llrp_node *status, const llrp_node *node, const char *field, llrp_code code,
                       const char *format, ...) LLRP_PRINTF(5);
/* For a child of `node`, present or missing, with this type number. */
bool llrp_refuse_child(llrp_node *status, const llrp_node *node, unsigned type, llrp_code code,
                       const char *format, ...) LLRP_PRINTF(5);

#endif
