using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes the class whose <c>__Define</c> makes a bean's definition. A generic bean gets a second one, as its template.</summary>
internal sealed class DefinitionEmitter(BeanSymbol bean, ClassFile file, CodeWriter code)
{
    private const string Definition = Infrastructure + ".BeanDefinition";

    private readonly string _host = file.HostOf(bean);
    private readonly Compilation _compilation = bean.Compilation;
    private readonly WrapperEmitter _wrappers = new(bean, file, code);

    /// <summary>Whether the container could build the class as well as the injector does.</summary>
    private bool IsPlain =>
        bean is { IsProducer: false, Role: Role.Bean, Methods.Count: 0, Creator.DeclaredAccessibility: Accessibility.Public }
        && bean.Class.InstanceConstructors.Count(c => c.DeclaredAccessibility == Accessibility.Public) == 1
        && !bean.CallbackClasses.Any()
        && bean.InjectedList is null
        && !bean.Class.AllInterfaces.Any(Members.IsDisposal)
        && bean.Parameters.All(p => p.RefKind == RefKind.None && !p.Type.Is(Marks.InjectionPoint) && !p.HasAttribute(Marks.New)
            && p.GetAttributes().Count(QualifierModel.IsQualifier) <= 1)
        && !bean.Class.InstanceMembers().Any(member => member.EventParameter()?.ObservesAttribute()?.Named("IfExists") is true);

    private IEnumerable<INamedTypeSymbol> FallbackTypes => bean.Types.Where(bean.IsFallbackFor).Cast<INamedTypeSymbol>();

    public void Emit()
    {
        var parameters = bean.TypeParameters;
        if (parameters.Count == 0)
        {
            EmitClass($"internal static class {_host}", EmitClosed);
            return;
        }

        EmitClass($"internal static class {_host}", () =>
        {
            var type = TypeOfUnbound(bean.Class);
            var fallbacks = Assign("FallbackTypes", FallbackTypes.Select(TypeOfUnbound));
            code.Initializer(
                $"public static {Definition} __Define() => new({type})",
                [.. Settings(type, "typeof(object)"), fallbacks, $"Template = typeof({_host}{Unbound(parameters.Count)})"]);
        });

        var patterns = (bean.Delegate is { } inner ? [inner.ValueType()] : bean.Types)
            .Aggregate("object", (rest, type) => $"global::System.Func<{TypeNames.Of(type)}, {rest}>");
        EmitClass($"internal sealed class {_host}{Angled(parameters)} : {Infrastructure}.BeanTemplate<{patterns}>{Where(parameters)}", () =>
        {
            // The runtime does not check the unmanaged constraint.
            var refusals = parameters.Where(p => p.HasUnmanagedTypeConstraint)
                .Select(p => $"{CompilerServices}.RuntimeHelpers.IsReferenceOrContainsReferences<{TypeNames.Of(p)}>() ? null : ");
            code.Line($"public override {Definition} Define() => {string.Concat(refusals)}__Define();");
            code.Gap();
            EmitClosed();
        });
    }

    private static string TypeOfUnbound(INamedTypeSymbol type) => TypeOf(type.IsGenericType ? type.ConstructUnboundGenericType() : type);

    private void EmitClass(string header, Action body)
    {
        code.Gap();
        code.Line(Generated);
        code.Line(MayUseObsolete);
        using var block = code.Block(header);
        body();
    }

    private void EmitClosed()
    {
        var proxied = bean.Proxied.ToList();
        var bindings = bean.Role == Role.Interceptor ? BindingReader.OfInterceptor(bean.Class) : [];
        var injected = bean.InjectedList is { } listed ? InjectedListEmitter.Call(listed) : null;
        code.Initializer($"public static {Definition} __Define() => new({TypeOf(bean.Class)})",
        [
            .. Settings(TypeOf(bean.Class), TypeOf(bean.Type)),
            Assign("Types", bean.Types.Where(type => type.SpecialType != SpecialType.System_Object).Select(TypeOf)),
            Assign("FallbackTypes", FallbackTypes.Select(TypeOf)),
            $"Creation = {Member(bean.Creator!)}",
            injected is null ? null : $"Injected = {(_wrappers.DelegateMember() is { } first ? $"[{first}, .. {injected}]" : injected)}",
            Assign("NamedInterceptors",
                NewClasses.InterceptorsOf(bean).Select(type => $"{file.HostOf(type, Role.Interceptor)}.__Define()")),
            bean.Disposer is null ? null : $"Disposer = {Member(bean.Disposer)}",
            Assign("Callbacks", bean.CallbackClasses.Select(type => $"new({TypeNames.TypeOf(type, _compilation)})")),
            Assign("Methods", bean.Methods.Select(_wrappers.Describe)),
            Assign("Proxies", proxied.Select((type, i) => $"new({TypeOf(type)}, __Proxy{i}.__Create)")),
            Assign("Bindings", bindings.Select(binding => Literals.New(binding, _compilation))),
        ]);
        _wrappers.Emit(proxied);
    }

    private IEnumerable<string?> Settings(string type, string product) =>
    [
        bean.IsProducer ? $"Producer = ({Literals.Of(bean.Symbol.Name)}, {product})" : null,
        Flag("IsMethod", bean.Symbol is IMethodSymbol),
        bean.Role == Role.Bean ? null : $"Role = {Infrastructure}.BeanRole.{bean.Role}",
        $"Scope = global::Phased.Injection.BeanScope.{bean.Scope}",
        Assign("Qualifiers", bean.Qualifiers.Select(qualifier => qualifier.Code)),
        Flag("IsEager", bean.IsEager),
        Flag("IsAlternative", bean.IsAlternative),
        bean.Priority is { } priority ? $"Priority = {Literals.Of(priority)}" : null,
        IsPlain ? $"Plain = {type}" : null,
    ];

    private string Member(ISymbol member)
    {
        var self = bean.IsProducer ? file.Self : null;
        var wrapped = self?.Methods.ToList().FindIndex(method => method.Symbol.IsSame(member.OriginalDefinition)) ?? -1;
        string Use(string arguments) => (bean.IsProducer ? null : _wrappers.Construct(arguments)) ?? file.Use(member, arguments);
        string Method() =>
            $"{file.HostOf(self!)}{Angled(self!.TypeParameters)}.__Method{wrapped}{Angled(((IMethodSymbol)member).TypeArguments)}.Method";

        return "new()" + With(
            Assign("Points", member.Parameters().Select(parameter => PointCode.Of(parameter, bean.Class, file))),
            $"Invoke = {Calls.Unpack(member, Use)}",
            Flag("IsStatic", member.IsStatic),
            wrapped < 0 ? null : $"Method = {Method()}");
    }
}
