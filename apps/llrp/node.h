/* A message or a parameter, as a tree.
 *
 * Every function takes NULL for a node that is absent: its fields are 0, it has no children, and
 * adding to it does nothing. When memory runs out the tree is marked, and will not encode. */
#ifndef GEN2_LLRP_NODE_H
#define GEN2_LLRP_NODE_H

#include "apps/llrp/schema.h"

typedef struct llrp_value {
    uint64_t number; /* in a vector, how many items it has */
    uint8_t *bytes;  /* those items, as on the wire */
} llrp_value;

typedef struct llrp_node {
    const llrp_layout *layout;
    struct llrp_node *parent, *first, *last, *next;
    bool incomplete;
    llrp_value values[]; /* one for each field of the layout */
} llrp_node;

llrp_node *llrp_new(llrp_kind kind);
/* Also takes the node out of its parent. */
void llrp_free(llrp_node *node);

/* Appends a child. The numbers fill its fields in order, passing over the reserved ones. */
llrp_node *llrp_add_numbers(llrp_node *parent, llrp_kind kind, const uint64_t *numbers,
                            size_t count);
#define llrp_add(parent, kind, ...)                                                                \
    llrp_add_numbers(parent, kind, (const uint64_t[]){__VA_ARGS__},                                \
                     sizeof((const uint64_t[]){__VA_ARGS__}) / sizeof(uint64_t))
llrp_node *llrp_add_empty(llrp_node *parent, llrp_kind kind);
llrp_node *llrp_add_copy(llrp_node *parent, const llrp_node *source);
/* Takes a node out of its parent. */
void llrp_detach(llrp_node *node);
/* Moves a node, with all that it holds, to the end of another parent. */
void llrp_adopt(llrp_node *parent, llrp_node *child);

bool llrp_is(const llrp_node *node, llrp_kind kind);
/* The first child of that kind, and the next sibling of the node's own kind. */
llrp_node *llrp_child(const llrp_node *node, llrp_kind kind);
llrp_node *llrp_next(const llrp_node *node);
#define LLRP_EACH(name, parent, kind)                                                              \
    for (llrp_node * (name) = llrp_child(parent, kind); (name); (name) = llrp_next(name))
size_t llrp_count(const llrp_node *node, llrp_kind kind);
/* The first node of that kind at any depth below this one. */
llrp_node *llrp_find(const llrp_node *node, llrp_kind kind);
bool llrp_equal(const llrp_node *a, const llrp_node *b);

/* The field must be one that the node's layout has. */
size_t llrp_field_index(const llrp_node *node, const char *field);
uint64_t llrp_get(const llrp_node *node, const char *field);
const uint8_t *llrp_bytes(const llrp_node *node, const char *field);
/* One item of a vector of 16-bit items. */
unsigned llrp_get_word(const llrp_node *node, const char *field, size_t index);
void llrp_set(llrp_node *node, const char *field, uint64_t number);
void llrp_set_items(llrp_node *node, const char *field, const void *bytes, size_t items);
void llrp_set_text(llrp_node *node, const char *field, const char *text);

/* The bytes that this many items of a vector take. */
size_t llrp_item_bytes(const llrp_field *field, uint64_t items);

#endif
