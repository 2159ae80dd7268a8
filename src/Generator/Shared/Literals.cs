using System.Globalization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator;

/// <summary>Writes constants and attributes as C# expressions of exactly their own types.</summary>
internal static class Literals
{
    /// <summary>A string, a number, a character, a Boolean or null.</summary>
    public static string Of(object? value) => value switch
    {
        null => "null",
        string text => SymbolDisplay.FormatLiteral(text, quote: true),
        char character => SymbolDisplay.FormatLiteral(character, quote: true),
        bool flag => flag ? "true" : "false",
        int number => number.ToString(CultureInfo.InvariantCulture),
        double number => Real(number, "double", number.ToString("G17", CultureInfo.InvariantCulture) + "D"),
        float number => Real(number, "float", number.ToString("G9", CultureInfo.InvariantCulture) + "F"),
        decimal number => number.ToString(CultureInfo.InvariantCulture) + "M",
        _ => $"(global::{value.GetType().FullName})({Convert.ToString(value, CultureInfo.InvariantCulture)})",
    };

    /// <summary>An argument of an attribute.</summary>
    public static string Of(TypedConstant constant, Compilation compilation) => constant switch
    {
        { Type: null } or { Kind: TypedConstantKind.Error } => "default",
        { IsNull: true } => $"default({TypeNames.Of(constant.Type)})",
        { Kind: TypedConstantKind.Array } =>
            $"new {TypeNames.Of(constant.Type)} {{ {string.Join(", ", constant.Values.Select(v => Of(v, compilation)))} }}",
        { Value: ITypeSymbol type } => TypeNames.TypeOf(type, compilation),
        { Kind: TypedConstantKind.Enum } => $"({TypeNames.Of(constant.Type)})({Of(constant.Value)})",
        _ => Of(constant.Value),
    };

    /// <summary>An expression that builds an attribute as it was written.</summary>
    public static string New(AttributeData attribute, Compilation compilation)
    {
        // The cast keeps the overload that the compiler chose, and keeps an array from being spread over a params parameter.
        var arguments = attribute.ConstructorArguments.Select((argument, i) =>
            attribute.AttributeConstructor?.Parameters[i].Type.SpecialType == SpecialType.System_Object
                ? $"(object)({Of(argument, compilation)})"
                : Of(argument, compilation));
        var named = string.Join(", ", attribute.NamedArguments.Select(a => $"{TypeNames.Identifier(a.Key)} = {Of(a.Value, compilation)}"));
        return $"new {TypeNames.Of(attribute.AttributeClass!)}({string.Join(", ", arguments)}){(named.Length == 0 ? "" : $" {{ {named} }}")}";
    }

    /// <summary>Whether <see cref="New"/> mentions only what generated code may use.</summary>
    public static bool CanWrite(AttributeData attribute, Compilation compilation) =>
        attribute is { AttributeClass: { } type, AttributeConstructor: { } constructor }
        && TypeNames.CanName(type, compilation)
        && TypeNames.CanUse(constructor, compilation)
        && attribute.ConstructorArguments.Concat(attribute.NamedArguments.Select(a => a.Value)).All(a => CanWrite(a, compilation));

    /// <summary>The default value of an optional parameter.</summary>
    public static string DefaultOf(IParameterSymbol parameter) =>
        parameter is { HasExplicitDefaultValue: true, ExplicitDefaultValue: { } value and not DateTime }
        ? $"({TypeNames.Of(parameter.Type)})({Of(value)})"
        : $"default({TypeNames.Of(parameter.Type)})";

    private static bool CanWrite(TypedConstant constant, Compilation compilation) =>
        (constant.Type is null || TypeNames.CanName(constant.Type, compilation))
        && (constant is not { Kind: TypedConstantKind.Array, IsNull: false } || constant.Values.All(v => CanWrite(v, compilation)));

    private static string Real(double value, string type, string digits) => value switch
    {
        double.NaN => type + ".NaN",
        double.PositiveInfinity => type + ".PositiveInfinity",
        double.NegativeInfinity => type + ".NegativeInfinity",
        _ => digits,
    };
}
