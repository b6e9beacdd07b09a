#include "apps/llrp/status.h"

#include <stdarg.h>
#include <stdio.h>

#define MAX_DESCRIPTION 256
#define UNSUPPORTED_INSIDE_PARAMETER 209

static llrp_code code_within(const llrp_node *node, llrp_code code)
{
    if (!node->parent)
        return code;
    return code == LLRP_UNSUPPORTED_PARAMETER ? UNSUPPORTED_INSIDE_PARAMETER : code + 100;
}

/* Nests one ParameterError for each parameter down to the node, and returns the innermost. */
static llrp_node *lead_to(llrp_node *status, const llrp_node *node, llrp_code code)
{
    if (!node->parent) {
        llrp_set(status, "StatusCode", code);
        return status;
    }
    return llrp_add(lead_to(status, node->parent, LLRP_BAD_PARAMETER), LLRP_PARAMETER_ERROR,
                    llrp_type_of(node->layout->kind), code_within(node, code));
}

static void describe(llrp_node *status, const char *subject, const char *format, va_list arguments)
{
    char text[MAX_DESCRIPTION];
    int used = snprintf(text, sizeof text, "%s%s", subject, *subject ? ": " : "");
    vsnprintf(text + used, sizeof text - (size_t)used, format, arguments);
    llrp_set_text(status, "ErrorDescription", text);
}

bool llrp_refuse(llrp_node *status, llrp_code code, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(status, "", format, arguments);
    va_end(arguments);
    llrp_set(status, "StatusCode", code);
    return false;
}

bool llrp_refuse_field(llrp_node *status, const llrp_node *node, const char *field, llrp_code code,
                       const char *format, ...)
{
    char subject[MAX_DESCRIPTION / 2];
    snprintf(subject, sizeof subject, "%s.%s", node->layout->name, field);
    va_list arguments;
    va_start(arguments, format);
    describe(status, subject, format, arguments);
    va_end(arguments);
    size_t number = 0;
    for (size_t i = llrp_field_index(node, field); i--;)
        number += node->layout->fields[i].shape != LLRP_RESERVED;
    llrp_add(lead_to(status, node, LLRP_BAD_FIELD), LLRP_FIELD_ERROR, number, code);
    return false;
}

bool llrp_refuse_child(llrp_node *status, const llrp_node *node, unsigned type, llrp_code code,
                       const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    describe(status, node->layout->name, format, arguments);
    va_end(arguments);
    llrp_add(lead_to(status, node, code), LLRP_PARAMETER_ERROR, type, code_within(node, code));
    return false;
}
