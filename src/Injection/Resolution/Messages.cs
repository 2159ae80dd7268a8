namespace Phased.Injection;

/// <summary>The faults that both the check at start and a later look-up can meet.</summary>
internal static class Messages
{
    public static string Unsatisfied(InjectionPoint point, BeanModel[] ofType) =>
        $"Unsatisfied dependency: no bean or service is {point}. "
        + (ofType.Length == 0
            ? "Give a class of that type a scope, add a [Producer], or register a service."
            : $"The beans of that type are {List(ofType)}. Ask for the qualifiers of one of them.");

    public static string Ambiguous(InjectionPoint point, BeanModel[] candidates) =>
        $"Ambiguous dependency: {candidates.Length} beans are {point}: {List(candidates)}. "
        + "Tell them apart with a qualifier, or make one an [Alternative] with a priority.";

    public static string Unproxyable(BeanModel bean, InjectionPoint point, BeanScope holder) =>
        $"{point} would outlive {bean}, which is {bean.Scope}-scoped, since it is asked for in the {holder} scope, "
        + "and that type cannot be proxied. Resolve it from a scope, or inject an interface or an IInstance<T>.";

    public static string Unwrappable(BeanModel bean, Type type) =>
        $"{bean} cannot be given as {TypeNames.Of(type)}, since calls through that type would skip "
        + $"{string.Join(", ", bean.Wrapping.Interceptors.Concat(bean.Wrapping.Decorators).Select(Wrapper))}. "
        + "Inject one of its interfaces, or make the class unsealed and its members virtual.";

    // Users know Phased's own interceptors only by their attributes.
    private static string Wrapper(BeanModel wrapper) => wrapper.Definition.Class.Assembly == typeof(Messages).Assembly
        ? $"[{wrapper.Definition.Bindings[0].GetType().Name[..^nameof(Attribute).Length]}]"
        : wrapper.ToString();

    private static string List(BeanModel[] beans) => string.Join(", ", beans.Select(bean => new BeanInfo(bean)));
}
