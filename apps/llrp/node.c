#include "apps/llrp/node.h"

#include <stdlib.h>
#include <string.h>

static size_t field_count(const llrp_layout *layout)
{
    size_t count = 0;
    while (layout->fields[count].name)
        count++;
    return count;
}

static void mark_incomplete(llrp_node *node)
{
    for (; node; node = node->parent)
        node->incomplete = true;
}

llrp_node *llrp_new(llrp_kind kind)
{
    const llrp_layout *layout = llrp_layout_of(kind);
    llrp_node *node = calloc(1, sizeof *node + field_count(layout) * sizeof *node->values);
    if (node)
        node->layout = layout;
    return node;
}

void llrp_detach(llrp_node *node)
{
    llrp_node *parent = node->parent, *before = NULL;
    if (!parent)
        return;
    for (llrp_node *sibling = parent->first; sibling != node; sibling = sibling->next)
        before = sibling;
    *(before ? &before->next : &parent->first) = node->next;
    if (parent->last == node)
        parent->last = before;
    node->parent = node->next = NULL;
}

static void free_tree(llrp_node *node)
{
    for (llrp_node *child = node->first, *next; child; child = next) {
        next = child->next;
        free_tree(child);
    }
    for (size_t i = 0; node->layout->fields[i].name; i++)
        free(node->values[i].bytes);
    free(node);
}

void llrp_free(llrp_node *node)
{
    if (!node)
        return;
    llrp_detach(node);
    free_tree(node);
}

void llrp_adopt(llrp_node *parent, llrp_node *child)
{
    if (!child || child->incomplete)
        mark_incomplete(parent);
    if (!parent || !child)
        return;
    llrp_detach(child);
    child->parent = parent;
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
}

llrp_node *llrp_add_empty(llrp_node *parent, llrp_kind kind)
{
    llrp_node *node = parent ? llrp_new(kind) : NULL;
    llrp_adopt(parent, node);
    return node;
}

llrp_node *llrp_add_numbers(llrp_node *parent, llrp_kind kind, const uint64_t *numbers,
                            size_t count)
{
    llrp_node *node = llrp_add_empty(parent, kind);
    for (size_t i = 0, used = 0; node && used < count && node->layout->fields[i].name; i++)
        if (node->layout->fields[i].shape == LLRP_NUMBER)
            node->values[i].number = numbers[used++];
    return node;
}

llrp_node *llrp_add_copy(llrp_node *parent, const llrp_node *source)
{
    llrp_node *copy = source ? llrp_add_empty(parent, source->layout->kind) : NULL;
    if (!copy)
        return NULL;
    const llrp_field *fields = source->layout->fields;
    for (size_t i = 0; fields[i].name; i++) {
        const llrp_value *value = &source->values[i];
        if (value->bytes)
            llrp_set_items(copy, fields[i].name, value->bytes, value->number);
        else
            copy->values[i].number = value->number;
    }
    for (const llrp_node *child = source->first; child; child = child->next)
        llrp_add_copy(copy, child);
    return copy;
}

bool llrp_is(const llrp_node *node, llrp_kind kind)
{
    return node && node->layout->kind == kind;
}

static llrp_node *first_from(llrp_node *node, llrp_kind kind)
{
    while (node && !llrp_is(node, kind))
        node = node->next;
    return node;
}

llrp_node *llrp_child(const llrp_node *node, llrp_kind kind)
{
    return node ? first_from(node->first, kind) : NULL;
}

llrp_node *llrp_next(const llrp_node *node)
{
    return node ? first_from(node->next, node->layout->kind) : NULL;
}

size_t llrp_count(const llrp_node *node, llrp_kind kind)
{
    size_t count = 0;
    for (const llrp_node *child = llrp_child(node, kind); child; child = llrp_next(child))
        count++;
    return count;
}

llrp_node *llrp_find(const llrp_node *node, llrp_kind kind)
{
    llrp_node *found = NULL;
    for (llrp_node *child = node ? node->first : NULL; child && !found; child = child->next)
        found = llrp_is(child, kind) ? child : llrp_find(child, kind);
    return found;
}

size_t llrp_item_bytes(const llrp_field *field, uint64_t items)
{
    return (items * field->bits + 7) / 8;
}

bool llrp_equal(const llrp_node *a, const llrp_node *b)
{
    if (!a || !b || a->layout != b->layout)
        return a == b;
    const llrp_field *fields = a->layout->fields;
    for (size_t i = 0; fields[i].name; i++) {
        const llrp_value *left = &a->values[i], *right = &b->values[i];
        if (left->number != right->number)
            return false;
        if (left->bytes && right->bytes &&
            memcmp(left->bytes, right->bytes, llrp_item_bytes(&fields[i], left->number)) != 0)
            return false;
    }
    for (a = a->first, b = b->first; a && b; a = a->next, b = b->next)
        if (!llrp_equal(a, b))
            return false;
    return a == b;
}

size_t llrp_field_index(const llrp_node *node, const char *field)
{
    size_t index = 0;
    while (strcmp(node->layout->fields[index].name, field) != 0)
        index++;
    return index;
}

uint64_t llrp_get(const llrp_node *node, const char *field)
{
    return node ? node->values[llrp_field_index(node, field)].number : 0;
}

const uint8_t *llrp_bytes(const llrp_node *node, const char *field)
{
    return node ? node->values[llrp_field_index(node, field)].bytes : NULL;
}

unsigned llrp_get_word(const llrp_node *node, const char *field, size_t index)
{
    const uint8_t *word = llrp_bytes(node, field) + 2 * index;
    return (unsigned)word[0] << 8 | word[1];
}

void llrp_set(llrp_node *node, const char *field, uint64_t number)
{
    if (node)
        node->values[llrp_field_index(node, field)].number = number;
}

void llrp_set_items(llrp_node *node, const char *field, const void *bytes, size_t items)
{
    if (!node)
        return;
    size_t index = llrp_field_index(node, field);
    size_t size = llrp_item_bytes(&node->layout->fields[index], items);
    llrp_value *value = &node->values[index];
    free(value->bytes);
    value->bytes = size ? malloc(size) : NULL;
    value->number = value->bytes ? items : 0;
    if (value->bytes)
        memcpy(value->bytes, bytes, size);
    else if (size)
        mark_incomplete(node);
}

void llrp_set_text(llrp_node *node, const char *field, const char *text)
{
    llrp_set_items(node, field, text, strlen(text));
}
