// Expat gives its handlers the program's data, its own text, and the parsers that it has made.
#include "touch.h"
#include <expat.h>
#include <string.h>

static long counts[2], argument;

static void start(void *data, const char *name, const char **attributes) {
  TOUCH(data);
  TOUCH(name);
  if (attributes[0]) TOUCH(attributes[1]);
}

static void text(void *parser, const char *characters, int length) {
  TOUCH(XML_GetUserData(parser));
  TOUCH(characters);
}

static void element(void *data, const char *name, XML_Content *content) {
  TOUCH(content->children[1].name);
}

static int entity(XML_Parser parser, const char *context, const char *base, const char *system, const char *public) {
  TOUCH(system);
  XML_Parser child = XML_ExternalEntityParserCreate(parser, context, NULL);
  XML_SetUserData(child, counts + 1);
  return XML_Parse(child, "inner", 5, 1);
}

static int other_entity(XML_Parser given, const char *context, const char *base, const char *system, const char *public) {
  TOUCH(given);
  return 1;
}

int main(void) {
  char input[] = "<!DOCTYPE a [<!ELEMENT a (b,c)><!ENTITY e SYSTEM 'e'>]><a k='v'>text&e;</a>";
  XML_Parser first = XML_ParserCreate(NULL), second = XML_ParserCreateNS(NULL, ':');
  XML_SetUserData(first, counts);
  XML_SetElementHandler(first, start, NULL);
  XML_SetElementDeclHandler(first, element);
  XML_SetExternalEntityRefHandler(first, other_entity);
  XML_SetExternalEntityRefHandlerArg(first, &argument);
  memcpy(XML_GetBuffer(first, sizeof input), input, sizeof input);

  XML_SetUserData(second, &argument);
  XML_UseParserAsHandlerArg(second);
  XML_SetCharacterDataHandler(second, text);
  XML_SetExternalEntityRefHandler(second, entity);
  TOUCH(XML_ErrorString(XML_ERROR_SYNTAX));
  return !XML_ParseBuffer(first, strlen(input), 1) || !XML_Parse(second, input, strlen(input), 1);
}
