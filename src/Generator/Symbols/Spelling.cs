using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>Tells what generated code can spell out in C#. It reaches the rest through reflection.</summary>
internal static class Spelling
{
    /// <summary>The names that templates and accessors declare, and that C# lets no type parameter of theirs share.</summary>
    private static readonly Regex TakenNames = new("^(Class|Describe|Define|Call|target|(Observer|Accessor|p)[0-9]+)$");

    /// <summary>Whether generated code can name the types of all parameters, and build their qualifiers and keys.</summary>
    public static bool HasWritableParameters(this IMethodSymbol method, Compilation compilation) => method.Parameters.All(parameter =>
        TypeNames.CanName(parameter.Type, compilation) && parameter.GetAttributes().All(attribute => IsWritable(attribute, compilation)));

    /// <summary>Whether generated code can name a class, and declare a template with its type parameters.</summary>
    public static bool CanHaveTemplate(this INamedTypeSymbol type, Compilation compilation) =>
        TypeNames.CanName(type, compilation) && type.AllTypeParameters().CanBeRedeclared(compilation);

    /// <summary>Whether generated code can declare type parameters with the same names and constraints.</summary>
    public static bool CanBeRedeclared(this IEnumerable<ITypeParameterSymbol> parameters, Compilation compilation) => parameters.All(parameter =>
        !TakenNames.IsMatch(parameter.Name)
        && parameter.ConstraintTypes.All(type => TypeNames.CanName(type, compilation))
        && HasLegalConstraints(parameter));

    /// <summary>C# refuses an interface as a type argument while one of its static members has no implementation.</summary>
    public static bool CanBeTypeArgument(this ITypeSymbol type) => type.TypeKind != TypeKind.Interface
        || !type.Supertypes().SelectMany(face => face.GetMembers())
            .Any(member => member is { IsStatic: true, IsAbstract: true } && type.FindImplementationForInterfaceMember(member) is null);

    /// <summary>Whether a call that is written in C# might bind to another overload.</summary>
    public static bool MayLoseToOverload(this IMethodSymbol method)
    {
        var overloads = method.ContainingType.GetMembers(method.Name);
        return method.IsOverride
            || overloads.Any(overload => overload.HasAttribute("System.Runtime.CompilerServices.OverloadResolutionPriorityAttribute"))
            || (overloads.Length > 1 && method.Parameters.Any(parameter => parameter.RefKind != RefKind.None && !parameter.IsEvent()));
    }

    // What another generator writes is an error here, and may turn out to be a qualifier or its argument.
    private static bool IsWritable(AttributeData attribute, Compilation compilation) =>
        attribute.AttributeClass?.HasErrors() == false
        && (!attribute.IsKeyAttribute()
            || (Literals.CanWrite(attribute, compilation)
                && !attribute.ConstructorArguments.Concat(attribute.NamedArguments.Select(a => a.Value)).Any(HasErrors)));

    private static bool HasErrors(TypedConstant constant) => constant switch
    {
        { Kind: TypedConstantKind.Error } => true,
        { Kind: TypedConstantKind.Array } => !constant.IsNull && constant.Values.Any(HasErrors),
        _ => constant.Value is ITypeSymbol type && type.HasErrors(),
    };

    // An override inherits constraints with its base class's type arguments in them, which gives some that C# lets nobody write.
    private static bool HasLegalConstraints(ITypeParameterSymbol parameter)
    {
        var hasKind = parameter.HasReferenceTypeConstraint || parameter.HasValueTypeConstraint;
        return parameter.ConstraintTypes.Where(type => type.SpecialType != SpecialType.System_Object).Select((type, place) => type switch
        {
            { TypeKind: TypeKind.Interface } => true,
            ITypeParameterSymbol other => !other.HasValueTypeConstraint,
            { SpecialType: SpecialType.System_Array or SpecialType.System_ValueType } => false,
            { SpecialType: SpecialType.System_Enum } => place == 0,
            { TypeKind: TypeKind.Class, IsSealed: false } => place == 0 && !hasKind,
            _ => false,
        }).All(isLegal => isLegal);
    }
}
