namespace Phased.Generator.Injection;

/// <summary>Mirrors <c>BeanScope</c>.</summary>
internal enum Scope
{
    Dependent,
    Request,
    Conversation,
    Session,
    Application,
}

/// <summary>Mirrors <c>BeanRole</c>.</summary>
internal enum Role
{
    Bean,
    Interceptor,
    Decorator,
}
