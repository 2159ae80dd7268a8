using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes the <c>BeanPoint</c> of a parameter, a field or a property.</summary>
internal static class PointCode
{
    public static string Of(ISymbol point, INamedTypeSymbol declaringType, ClassFile file)
    {
        var (type, compilation) = (point.ValueType(), file.Compilation);
        var attributes = point.GetAttributes().Where(attribute => Literals.CanWrite(attribute, compilation))
            .ToLookup(QualifierModel.IsQualifier);
        var qualifiers = attributes[true].Select(attribute =>
            QualifierReader.IsBareName(attribute) ? QualifierReader.NamedCode(point.Name) : Literals.New(attribute, compilation));
        var key = attributes[false].FirstOrDefault(attribute => attribute.AttributeClass.IsOrDerivesFrom(KnownNames.FromKeyedServices));
        var service = $"new({TypeOf(type)}, {Literals.Of(point.Name)})" + With(
            Assign("Qualifiers", qualifiers),
            key is null ? null : $"Key = {Literals.New(key, compilation)}.Key",
            Flag("IsOptional", point.IsOptional()));
        var others = attributes[false].Where(attribute =>
            !attribute.AttributeClass!.FullMetadataName().StartsWith("System.Runtime.CompilerServices.", StringComparison.Ordinal));
        var member = point.Member() is IMethodSymbol { MethodKind: MethodKind.Constructor } ? null : point.Member().Name;
        var isCollection = type.Is(Marks.Instance) || type.Is(Marks.Enumerable);
        return $"new({TypeOf(declaringType)}, {Literals.Of(member)}, {service})" + With(
            point is IParameterSymbol ? null : $"MemberType = global::System.Reflection.MemberTypes.{point.Kind}",
            Assign("Attributes", others.Select(attribute => Literals.New(attribute, compilation))),
            point.IsOptional() ? $"Default = {Literals.DefaultOf((IParameterSymbol)point)}" : null,
            Flag("IsGiven", point.HasAttribute(Marks.Delegate) || point.HasAttribute(Marks.Disposes)),
            isCollection ? $"Element = {Infrastructure}.BeanElement.Of{Angled(((INamedTypeSymbol)type).TypeArguments)}()" : null,
            NewClasses.Of(point, compilation) is { } newClass ? $"DefineNew = {file.HostOf(newClass, Role.Bean)}.__Define" : null);
    }
}
