namespace Phased.Generator;

/// <summary>What one type declaration adds to the module.</summary>
/// <param name="Class">Its observers, if it declares or inherits any.</param>
/// <param name="Types">The types that it brings to notice.</param>
/// <param name="Faults">Why observers of it were left out.</param>
internal sealed record DeclarationModel(ClassModel? Class, EquatableArray<KnownType> Types, EquatableArray<FaultModel> Faults);

/// <summary>A class that declares or inherits observers.</summary>
/// <param name="Host">The name of the generated class that describes it.</param>
/// <param name="Type">The class in C#, with its type parameters.</param>
/// <param name="TypeOf">An expression for the <see cref="System.Type"/> of its definition.</param>
/// <param name="HiddenName">Its assembly-qualified name, if C# allows no parameter of the class where generated code stands.</param>
/// <param name="TypeParameters">Its type parameters, after those of the types that it is nested in.</param>
/// <param name="HasTemplate">Whether it is generic, and generated code can declare a class with the same type parameters.</param>
/// <param name="IsRegistered">False if it is vetoed, so that only subclasses have its observers.</param>
/// <param name="IsConcrete">Whether its instance observers run on the class itself.</param>
/// <param name="IsInheritable">Whether a subclass in another assembly may need its observers.</param>
/// <param name="Transactional">An expression for the attribute of the class or a base class.</param>
/// <param name="DescribeBase">The call that adds the inherited observers to <c>site</c>.</param>
/// <param name="Overrides">The documentation ids of the observers that it overrides.</param>
/// <param name="Constructors">The constructors to choose from, longest first.</param>
/// <param name="Observers">The observers that it declares.</param>
internal sealed record ClassModel(
    string Host,
    string Type,
    string TypeOf,
    string? HiddenName,
    EquatableArray<TypeParameterModel> TypeParameters,
    bool HasTemplate,
    bool IsRegistered,
    bool IsConcrete,
    bool IsInheritable,
    string? Transactional,
    string? DescribeBase,
    EquatableArray<string> Overrides,
    EquatableArray<CallModel> Constructors,
    EquatableArray<ObserverModel> Observers)
{
    public bool HasInstanceObservers => DescribeBase is not null || Observers.Any(o => !o.IsStatic);
}

/// <summary>One observer method.</summary>
/// <param name="Name">Its name in metadata.</param>
/// <param name="Fingerprint">A hash of its signature and options.</param>
/// <param name="IsStatic">Whether it is static.</param>
/// <param name="Returns">What it returns.</param>
/// <param name="OverrideId">Its documentation id, if it can be overridden.</param>
/// <param name="TypeParameters">The type parameters of the method itself.</param>
/// <param name="Call">How to call it.</param>
/// <param name="Settings">Assignments to the properties of its definition.</param>
/// <param name="Transactional">An expression for the attribute of the method.</param>
internal sealed record ObserverModel(
    string Name,
    string Fingerprint,
    bool IsStatic,
    ReturnKind Returns,
    string? OverrideId,
    EquatableArray<TypeParameterModel> TypeParameters,
    CallModel Call,
    EquatableArray<string> Settings,
    string? Transactional)
{
    public ParameterModel Event => Call.Parameters.First(p => p.Role == ParameterRole.Event);
}

/// <summary>A call to an observer or a constructor.</summary>
/// <param name="Kind">How it is made.</param>
/// <param name="Signature">What tells a hidden member from its overloads.</param>
/// <param name="HasParamsSpans">Whether the project's C# can pass the arguments of a hidden member without an array.</param>
/// <param name="Parameters">Its parameters.</param>
internal sealed record CallModel(CallKind Kind, string? Signature, bool HasParamsSpans, EquatableArray<ParameterModel> Parameters);

/// <summary>A parameter of an observer or a constructor.</summary>
/// <param name="Position">Its place, from 0.</param>
/// <param name="Name">Its name.</param>
/// <param name="Role">Where its argument comes from.</param>
/// <param name="Type">Its type in C#, or null if generated code cannot name it.</param>
/// <param name="TypeOf">An expression for its <see cref="System.Type"/>.</param>
/// <param name="IsOpen">Whether its type holds a type parameter.</param>
/// <param name="IsIn">Whether it is passed by read-only reference.</param>
/// <param name="Qualifiers">Expressions for its qualifiers.</param>
/// <param name="Key">An expression for its service key.</param>
/// <param name="Default">An expression for its default value.</param>
internal sealed record ParameterModel(
    int Position,
    string Name,
    ParameterRole Role,
    string? Type,
    string TypeOf,
    bool IsOpen,
    bool IsIn,
    EquatableArray<string> Qualifiers,
    string? Key,
    string? Default);

internal sealed record TypeParameterModel(string Name, string Constraints, bool IsUnmanaged);

/// <summary>A type that the module lists. What <paramref name="Text"/> holds depends on <paramref name="Kind"/>.</summary>
internal sealed record KnownType(KnownKind Kind, string Text);

internal sealed record FaultModel(Microsoft.CodeAnalysis.DiagnosticDescriptor Rule, EquatableArray<string> Arguments);

/// <summary>The assembly being compiled.</summary>
/// <param name="Namespace">The namespace of its generated classes.</param>
/// <param name="ReferencedModules">Expressions that build the modules of the assemblies that it references.</param>
internal sealed record AssemblyModel(string Namespace, EquatableArray<string> ReferencedModules);
